"""Staff at work. The `page` fixture fails a test on any console error."""

import csv
import re

import pytest
from playwright.sync_api import expect

from hikaseki.backoffice import roles
from hikaseki.billing.models import BillingRun
from hikaseki.core import clock
from hikaseki.core.periods import Month
from hikaseki.notices.models import Notice, NoticeKind
from tests.support.billing import add_cycles, bill, ledger
from tests.support.book import make_contract, make_customer
from tests.support.certificates import make_facility, make_lot
from tests.support.users import PASSWORD, make_staff

pytestmark = pytest.mark.django_db(transaction=True)
expect.set_options(timeout=30_000)


def sign_in(page, role):
    page.context.clear_cookies()
    page.goto("/admin/")
    page.fill("[name=login]", make_staff(role).username)
    page.fill("[name=password]", PASSWORD)
    page.press("[name=password]", "Enter")
    page.wait_for_url("**/admin/")


def click(page, name, role="link"):
    page.get_by_role(role, name=name).first.click()


def test_a_clerk_imports_previews_mends_confirms_and_hands_over_a_month(plans, page, tmp_path):
    cycle = Month.of(clock.today()) - 1
    opened = (cycle - 1).first_day
    factory = make_contract("ci-green-basic", opened, customer=make_customer(name="見本製菓"))
    home = make_contract("eneos-carbon-free", cycle.first_day)
    add_cycles(factory, str(cycle - 1), [1000])
    bill(str(cycle))
    usage = tmp_path / "usage.csv"
    rows = [
        f"{contract.site.supply_point},{cycle.first_day},{cycle.last_day},{kwh}"
        for contract, kwh in ((factory, 10000), (home, 300))
    ]
    usage.write_text("\n".join(["供給地点特定番号,開始日,終了日,使用電力量", *rows]), "cp932")
    close = f"/admin/close/month/?month={cycle + 1}"

    sign_in(page, roles.CLERK)
    click(page, "月次締め")
    click(page, "使用量を取り込む")
    page.set_input_files("input[type=file]", usage)
    click(page, "内容を確認する", "button")
    click(page, "この内容で取り込む", "button")

    page.goto(close)
    click(page, "試算する", "button")
    expect(page.get_by_role("heading", name="普段と大きく違う使用量")).to_be_visible()
    click(page, "単価を入力")
    page.fill("[name=unit_price]", "2.5")
    page.click("[name=_save]")
    page.goto(close)
    click(page, "検針データを確認")
    page.fill("[name=kwh]", "1000")
    page.click("[name=_save]")

    page.goto(close)
    click(page, "もう一度試算する", "button")
    click(page, "1,850.00 円の請求を確定する", "button")
    with page.expect_download() as download:
        click(page, "CSV（UTF-8）")
    click(page, "連携済みにする")
    click(page, "連携済みにする", "button")

    page.get_by_label("全体を検索").fill("見本製菓")
    page.keyboard.press("Enter")
    click(page, factory.number)
    page.get_by_title("計算の根拠").first.click()
    page.wait_for_load_state()
    expect(page.locator("table.working")).to_contain_text("1,100.00円")

    with download.value.path().open(encoding="utf-8-sig") as file:
        assert sorted(row["金額"] for row in csv.DictReader(file)) == ["1100.00", "750.00"]
    assert ledger(home) == ["750.00"]
    assert BillingRun.objects.latest("pk").handed_over_at is not None


def test_a_year_is_drafted_confirmed_settled_and_notified_by_two_people(plans, page):
    # The latest year whose July has come.
    year = (Month.of(clock.today()) - 6).year - 1
    contract = make_contract("ntt-ae-value", f"{year}-04-01", f"{year + 1}-03-31")
    add_cycles(contract, f"{year}-04", [1000] * 12)
    bill(f"{year + 1}-04")
    make_lot("ennet", 10_000, year=year, facility=make_facility(), expires_on=clock.today())
    close = f"/admin/close/year/?year={year}"
    steps_done = page.locator(".step.done")

    sign_in(page, roles.CERTIFICATE_MANAGER)
    page.goto(close)
    click(page, "請求漏れと使用量を点検する", "button")
    expect(page.get_by_text("請求漏れのある契約はありません")).to_be_visible()
    expect(steps_done).to_have_count(1)
    click(page, "割当案を作成")
    click(page, "割当案を作成", "button")
    expect(page.get_by_text("承認者の確定待ちです。")).to_be_visible()

    sign_in(page, roles.APPROVER)
    page.goto(close)
    click(page, "割当案を確認")
    click(page, "割当を確定")
    click(page, "割当を確定", "button")

    sign_in(page, roles.CERTIFICATE_MANAGER)
    page.goto(close)
    expect(steps_done).to_have_count(3)
    click(page, "不足通知・精算へ")
    click(page, "通知する需要場所を選ぶ")
    page.check("[name=everyone]")
    page.select_option("[name=ground]", "procurement")
    click(page, "不足通知を発行", "button")
    click(page, "内容を確認して精算")
    click(page, "精算して通知を発行", "button")
    page.goto("/admin/backoffice/sweep/run/")
    click(page, "実行する", "button")

    page.goto(close)
    # 2,000 kWh short, at 1.15 + 0.1 yen.
    expect(page.locator(".step").nth(3)).to_contain_text("2,500")
    expect(page.locator(".step").nth(4)).to_have_class(re.compile("done"))
    assert Notice.objects.filter(kind=NoticeKind.ATTRIBUTES, year=year).count() == 1


def test_a_large_books_home_page_fills_itself_in(plans, page, monkeypatch):
    monkeypatch.setattr("hikaseki.contracts.admin.costly.LARGE_BOOK", 0)
    make_contract("ntt-ae-value")

    sign_in(page, roles.VIEWER)

    expect(page.get_by_role("heading", name="直近の期限")).to_be_visible()
    expect(page.get_by_role("button", name="集計し直す")).to_be_visible()
