"""The widest lists and the busiest header, on a laptop's screen."""

import pytest

from hikaseki.backoffice import roles
from hikaseki.core.admin.columns import admin_url
from tests.backoffice.test_in_a_browser import sign_in
from tests.support import life, shortfall
from tests.support.book import make_customer
from tests.support.certificates import make_facility, make_lot
from tests.support.notices import make_notice

LONG_NAME = "見本ホールディングス東日本ロジスティクスサービス株式会社"
WIDEST = ["billing/charge", "certificates/lot", "notices/delivery", "contracts/contractrequest"]
CUT_OFF = """selector => [...document.querySelectorAll(selector)].map(each =>
    each.getBoundingClientRect().right > innerWidth || each.scrollWidth > each.clientWidth + 1)"""


@pytest.mark.django_db(transaction=True)
def test_at_1280_px_no_column_or_breadcrumb_is_cut_off(plans, page):
    contract = shortfall.used(100_000, customer=make_customer(name=LONG_NAME))
    shortfall.bill("2025-05")
    make_lot("ennet", 12_345_678, facility=make_facility(name=LONG_NAME))
    make_notice(contract.customer)
    life.ask(contract, "change", "2025-08-10", ratio="80")
    page.set_viewport_size({"width": 1280, "height": 800})
    sign_in(page, roles.ADMINISTRATOR)

    for name in WIDEST:
        page.goto(f"/admin/{name}/")
        assert set(page.evaluate(CUT_OFF, "#result_list .data-row > *")) == {False}, name

    page.context.add_cookies(
        [{"name": "django_language", "value": "en", "url": page.url[: page.url.index("/admin")]}]
    )
    page.goto(admin_url(contract))
    assert page.evaluate(CUT_OFF, ".crumb") == [False] * 3
