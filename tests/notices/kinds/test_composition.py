import json
from datetime import date

import pytest

from hikaseki.notices.kinds.composition import CompositionNotices
from hikaseki.notices.models import Notice
from hikaseki.notices.operations.sweep import issue_due_notices
from tests.support.billing import bill
from tests.support.book import day, make_contract
from tests.support.certificates import allocate, make_facility, make_lot
from tests.support.shortfall import used

pytestmark = pytest.mark.usefixtures("plans")

PLAN = "okinawa-co2-free"


def sweep(as_of):
    issue_due_notices(as_of=day(as_of))
    return list(Notice.objects.filter(kind="composition").order_by("pk"))


def recipients(notice):
    return {delivery.customer for delivery in notice.deliveries.all()}


def test_the_plan_goes_out_in_march_once_entered_and_later_to_those_who_join():
    staying, _leaving = make_contract(PLAN), make_contract(PLAN, last_day="2026-03-31")
    assert sweep("2026-03-01") == []
    (owed,) = (
        o
        for o in CompositionNotices().owed(as_of=date(2026, 3, 1))
        if o.due_on == date(2026, 3, 31)
    )
    assert "2026" in owed.blocked_by

    entered = staying.plan.disclosures.create(year=2026)
    entered.planned_certificates.create(use="renewable", source_type="solar", percent=100)
    assert sweep("2026-02-28") == []
    (notice,) = sweep("2026-03-02")
    assert (notice.year, recipients(notice)) == (2026, {staying.customer})

    joining = make_contract(PLAN, "2026-08-01")
    assert sweep("2026-07-20") == [notice]
    assert recipients(notice) == {staying.customer, joining.customer}


def test_actuals_follow_an_allocation_made_after_the_year_and_are_corrected_when_shares_move():
    left = used(1000, PLAN, last_day="2025-04-30")
    bill("2025-05")
    make_lot("okiden", 750, facility=make_facility(source_type="biomass", location="沖縄県見本市"))
    allocate(2025, as_of="2025-10-01", holder="okiden")
    assert sweep("2026-07-01") == []

    make_lot("okiden", 150, facility=make_facility(), expires_on="2026-12-31")
    allocate(2025, as_of="2026-06-10", holder="okiden")
    assert sweep("2026-06-30") == []
    (notice,) = sweep("2026-07-01")
    stated = json.dumps(notice.content["blocks"], ensure_ascii=False)
    for share in ('"バイオマス", "75.0"', '"太陽光", "15.0"', '"証書の使用なし", "10.0"'):
        assert share in stated
    assert recipients(notice) == {left.customer}
    assert sweep("2026-07-02") == [notice]

    make_lot("okiden", 100, facility=make_facility(), expires_on="2026-12-31")
    allocate(2025, as_of="2026-07-10", holder="okiden")
    assert [row.replaces for row in sweep("2026-07-11")] == [None, notice]
