"""A household's and a company's paths in a real browser, on a phone."""

import re
from datetime import timedelta

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.utils import timezone

from hikaseki.contracts.models import ContractRequest, PriceOffer
from hikaseki.core import clock
from hikaseki.portal.operations.invitations import invite
from tests.support.billing import add_cycles, bill
from tests.support.book import make_contract, make_customer
from tests.support.portal import revise_price
from tests.support.services import wait_until
from tests.support.users import PASSWORD, make_portal_user


class Phone:
    def __init__(self, page, mailoutbox):
        self.page, self.mail = page, mailoutbox
        page.set_viewport_size({"width": 390, "height": 800})

    def press(self, name, role="button"):
        with self.page.expect_navigation():
            self.page.get_by_role(role, name=name).first.click()
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name

    def follow(self, *names):
        for name in names:
            self.press(name, "link")

    def audit(self):
        found = Axe().run(self.page).response["violations"]
        assert [one["id"] for one in found if one["impact"] in ("serious", "critical")] == []

    def open_link_mailed_to(self, address):
        wait_until(lambda: any(mail.to == [address] for mail in self.mail))
        [body] = [mail.body for mail in self.mail if mail.to == [address]]
        self.mail.clear()
        return re.search(r"http\S+", body)[0]

    def register(self, address):
        self.page.goto(self.open_link_mailed_to(address))
        self.page.get_by_label("パスワード", exact=True).fill(PASSWORD)
        self.page.get_by_label("パスワード（確認用）").fill(PASSWORD)
        self.press("登録する")

    @property
    def text(self):
        return self.page.inner_text("body")


@pytest.fixture
def phone(plans, page, live_server, mailoutbox, settings):
    settings.HIKASEKI_BASE_URL = live_server.url
    return Phone(page, mailoutbox)


def test_a_household_whose_invitation_expired_gets_in_alone(phone, live_server):
    contract = make_contract("eneos-carbon-free", customer=make_customer(name="見本 花子"))
    customer = contract.customer
    invite(customer=customer, email=customer.email, now=timezone.now())
    link = phone.open_link_mailed_to(customer.email)
    customer.invitations.update(expires_at=timezone.now())
    # Fetched beside the page, whose console would report the 404.
    assert "/portal/new-link/" in phone.page.request.get(link).text()

    phone.page.goto(live_server.url)
    assert contract.plan.retailer.name in phone.text
    phone.follow("招待メールの期限が切れた方")
    phone.audit()
    phone.page.get_by_label("お客さま番号またはメールアドレス").fill(customer.email)
    phone.press("リンクを受け取る")
    phone.register(customer.email)
    assert "見本 花子" in phone.text
    phone.press("English")
    phone.follow("Charges", "Sources", "Contracts", "Notices", "Account settings")


def test_a_company_asks_for_two_sites_replies_and_adds_a_reader(phone, live_server):
    first = make_contract("ntt-ae-value")
    second = make_contract("ntt-ae-value", customer=first.customer)
    add_cycles(first, "2025-04", [1000])
    bill("2025-05")
    today = clock.today()
    revise_price(first.plan, notified_on=today, starts_on=(today + timedelta(200)).replace(day=1))
    make_portal_user(first.customer, "head@example.com", role="administrator")
    page = phone.page
    page.goto(live_server.url)
    page.get_by_label("メールアドレス").fill("head@example.com")
    page.get_by_label("パスワード").fill(PASSWORD)
    phone.press("ログイン")

    phone.follow("ご契約", "変更のお申し出", "すべての需要場所を選ぶ")
    page.get_by_label("変更後の適用割合").fill("80")
    phone.press("確認画面へ進む")
    assert "-230.00" in phone.text
    phone.audit()
    phone.press("この内容で申し出る")
    assert [asked.ratio for asked in ContractRequest.objects.all()] == [80, 80]

    for link, answer in ((("個別に回答する",), "異議"), ((), "同意")):
        phone.follow("ホーム", "ご回答をお願いします", *link)
        page.get_by_role("radio", name=answer).check()
        page.get_by_label("理由・ご連絡事項").fill(f"{answer}の理由\n二行目")
        phone.press("確認画面へ進む")
        phone.press("回答を送信")
        assert f"{answer}の理由\n二行目" in phone.text
    assert [offer.status for offer in PriceOffer.objects.order_by("contract")] == [
        "objected",
        "agreed",
    ]

    phone.follow("アカウント設定", "利用者とお知らせの設定")
    phone.audit()
    page.get_by_label("メールアドレス").fill("audit@example.com")
    phone.press("招待メールを送る")
    phone.press("ログアウト")
    phone.register("audit@example.com")
    phone.follow("ご契約", second.site_name)
    assert "閲覧のみ" in phone.text
    assert page.get_by_role("link", name="解約").count() == 0
