from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.contracts.models import Plan
from hikaseki.core.obligations import State
from hikaseki.notices.models import Disclosure
from hikaseki.notices.queries.disclosure import disclosure_of, published_years
from hikaseki.notices.queries.disclosure_duties import obligations
from tests.support.billing import add_rates, bill
from tests.support.book import make_contract
from tests.support.certificates import allocate, make_facility, make_lot
from tests.support.shortfall import allocate_with, used
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")


def listed(shares):
    return [f"{share.label} {share.percent}" for share in shares]


def test_actual_use_comes_from_the_allocation_and_the_claim_waits_for_the_power_mix():
    add_rates()
    plan = used(1000, "ishizue").plan
    bill("2025-05")
    make_lot("datsutanso", 500, facility=make_facility(source_type="wind"))
    make_lot("datsutanso", 100)
    make_lot("datsutanso", 300, "non_renewable", facility=make_facility(source_type="hydro"))
    assert disclosure_of(plan=plan, year=2025) is None
    allocate(2025, as_of="2026-06-10", holder="datsutanso")

    actual = disclosure_of(plan=plan, year=2025).actual
    rest = ["非化石証書（再エネ指定なし） 30.0", "証書の使用なし 10.0"]
    assert listed(actual.certificates) == ["非化石証書（再エネ指定） 60.0", *rest]
    assert listed(actual.sources) == ["風力 50.0", "再エネ指定（電源種別の特定なし） 10.0", *rest]
    assert actual.claim == ""

    plan.disclosures.create(year=2025).power_mix.create(source="lng", actual_percent=100)
    assert "電力量の60%" in disclosure_of(plan=plan, year=2025).actual.claim


def test_a_plan_that_shows_its_supplier_s_figures_has_no_page():
    plan = used(1000, "ci-green-basic").plan
    allocate_with(0)
    assert published_years(plan=plan) == []


def test_actuals_are_incomplete_without_the_emission_factor_where_the_plan_owes_it():
    plan = make_contract("kiwami", last_day="2026-03-31").plan
    entered = plan.disclosures.create(year=2025)
    entered.power_mix.create(source="lng", actual_percent=100)

    def owed():
        return [(row.due_on, row.state) for row in obligations(as_of=date(2026, 7, 1))]

    assert owed() == [(date(2026, 9, 30), State.READY)]
    entered.emission_factor = Decimal(0)
    entered.save()
    assert owed() == [(date(2026, 9, 30), State.DONE)]


def test_staff_can_save_only_shares_that_add_up_to_a_hundred():
    client, plan = signed_in(make_staff(roles.CERTIFICATE_MANAGER)), Plan.objects.first()
    form = {"plan": plan.pk, "year": 2026}
    for prefix, rows in {
        "power_mix": [{"source": "lng", "planned_percent": "70.5"}, {"source": "fit"}],
        "planned_certificates": [{"use": "renewable", "percent": "100"}],
    }.items():
        form |= {f"{prefix}-TOTAL_FORMS": len(rows), f"{prefix}-INITIAL_FORMS": 0}
        form |= {f"{prefix}-{i}-{key}": row[key] for i, row in enumerate(rows) for key in row}
    page = reverse("admin:notices_disclosure_add")

    assert "合計が 90.5" in client.post(page, {**form, "power_mix-1-planned_percent": "20"}).text
    assert not Disclosure.objects.exists()
    client.post(page, {**form, "power_mix-1-planned_percent": "29.5"})
    planned = disclosure_of(plan=plan, year=2026).planned
    assert listed(planned.power_mix) == ["LNG火力 70.50", "FIT電気 29.50"]
    assert "100%" in planned.claim
