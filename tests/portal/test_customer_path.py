"""A customer's path in a real browser. The `page` fixture fails on any console error."""

import hashlib
import re
from datetime import timedelta
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from django.utils import timezone

from hikaseki.core import clock
from hikaseki.notices.models import Disclosure, Notice, PowerSource
from hikaseki.notices.operations.sweep import issue_due_notices
from hikaseki.portal.operations.invitations import invite
from tests.support.billing import add_cycles, bill
from tests.support.book import day, make_contract
from tests.support.certificates import allocate, make_facility, make_lot
from tests.support.portal import revise_price
from tests.support.services import wait_until
from tests.support.users import PASSWORD

PHONE = {"width": 360, "height": 740}


def worked_year():
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [1000 + 50 * month for month in range(12)])
    bill("2026-04")
    make_lot("ennet", 20_000, facility=make_facility())
    allocate(2025, as_of="2026-06-10", holder="ennet")
    issue_due_notices(as_of=day("2026-07-01"))
    disclosure = Disclosure.objects.create(plan=contract.plan, year=2025)
    disclosure.power_mix.create(source=PowerSource.values[0], actual_percent=100)
    today = clock.today()
    revise_price(contract.plan, notified_on=today, starts_on=(today + timedelta(90)).replace(day=1))
    return contract


def test_a_customer_goes_from_an_invitation_to_a_downloaded_notice(
    plans, page, live_server, mailoutbox, settings
):
    settings.HIKASEKI_BASE_URL = live_server.url
    contract = worked_year()
    notice = Notice.objects.get(kind=Notice.Kind.ATTRIBUTES)
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.set_viewport_size(PHONE)

    def check():
        page.wait_for_load_state()
        found = Axe().run(page).response["violations"]
        serious = [one for one in found if one["impact"] in ("serious", "critical")]
        assert [(one["id"], one["nodes"][0]["html"]) for one in serious] == [], page.url
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.url

    def follow(name, role="link"):
        with page.expect_navigation():
            page.get_by_role(role, name=name).first.click()
        check()

    invite(customer=contract.customer, email="keiri@example.com", now=timezone.now())
    wait_until(lambda: mailoutbox)
    page.goto(re.search(r"http\S+", mailoutbox[-1].body)[0])
    check()
    page.get_by_label("パスワード", exact=True).fill(PASSWORD)
    page.get_by_label("パスワード（確認用）").fill(PASSWORD)
    follow("登録する", "button")
    follow("ログアウト", "button")
    page.get_by_label("メールアドレス").fill("keiri@example.com")
    page.get_by_label("パスワード").fill(PASSWORD)
    follow("ログイン", "button")

    for name in ("ご回答をお願いします", "料金・使用量", "2026年4月", "計算の根拠", "電気の産地"):
        follow(name)
    page.set_viewport_size({"width": 1280, "height": 900})
    for name in ("ご契約", contract.site.name, "変更のお申し出"):
        follow(name)
    page.get_by_label("変更後の適用割合").fill("80")
    follow("確認画面へ進む", "button")
    follow("この内容で申し出る", "button")
    assert contract.requests.get().ratio == 80

    follow("お知らせ")
    follow(notice.title)
    with page.expect_download() as download:
        page.get_by_role("link", name="PDFをダウンロード").click()
    assert hashlib.sha256(Path(download.value.path()).read_bytes()).hexdigest() == notice.sha256

    follow("電源構成")
    page.goto(notice.content["url"])
    check()
    assert page.get_by_text("最新の書面です").is_visible()
    assert all(url.startswith(live_server.url) for url in fetched)
