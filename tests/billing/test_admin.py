import html
import re
from datetime import date

import pytest

from hikaseki.backoffice import roles
from hikaseki.billing.models import Hold, Payment, Reading, ReadingCorrection
from hikaseki.billing.queries.unpaid import unpaid_fees
from tests.support.billing import add_cycles, add_rates, add_reading, bill, ledger
from tests.support.book import make_contract
from tests.support.certificates import allocate, make_facility, make_lot
from tests.support.reviews import post_reviewed
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")


@pytest.fixture
def clerk():
    return signed_in(make_staff(roles.CLERK))


@pytest.fixture
def billed():
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [100])
    bill("2025-05")
    return contract


def test_a_corrected_reading_is_recorded_and_billed_again(clerk, billed):
    url = f"/admin/billing/reading/{Reading.objects.get().pk}/change/"

    post_reviewed(clerk, url, {"kwh": "200", "backup_kwh": "0"})
    bill("2025-06")

    assert ReadingCorrection.objects.get().made_by.is_staff
    assert ledger(billed) == ["115.00", "-115.00", "230.00"]


def test_a_deleted_reading_has_its_charge_reversed(clerk, billed):
    post_reviewed(
        clerk, f"/admin/billing/reading/{Reading.objects.get().pk}/delete/", {"post": "yes"}
    )
    bill("2025-06")

    assert ledger(billed) == ["115.00", "-115.00"]


def test_an_overlapping_reading_is_refused_on_the_form(clerk, billed):
    days = {"first_day": "2025-04-20", "last_day": "2025-05-19"}

    response = clerk.post(
        "/admin/billing/reading/add/", {"site": billed.site_id, "kwh": 5, "backup_kwh": 0, **days}
    )

    assert "2025-04-30" in response.context["adminform"].form.errors["first_day"][0]
    assert Reading.objects.count() == 1


def test_a_billed_contract_keeps_its_plan_and_cannot_be_deleted(admin_client, billed):
    url = f"/admin/contracts/contract/{billed.pk}"

    admin_client.post(f"{url}/change/", {"number": "X", "first_day": "2025-04-01"})
    admin_client.post(f"{url}/delete/", {"post": "yes"})

    number = billed.number
    billed.refresh_from_db()
    assert billed.number == number


def test_a_hold_leads_to_the_form_that_clears_it(clerk):
    contract = make_contract("eneos-carbon-free")
    add_reading(contract, "2025-04-01", "2025-04-30", 100)
    bill("2025-05")
    (fix,) = re.findall(r'href="([^"]+)">単価を入力', clerk.get("/admin/billing/hold/").text)

    initial = clerk.get(html.unescape(fix)).context["adminform"].form.initial
    clerk.post(html.unescape(fix), {**initial, "unit_price": "2.50"})
    bill("2025-05")

    assert ledger(contract) == ["250.00"]
    assert not Hold.objects.exists()


def test_a_charge_shows_its_working_and_takes_no_edit(admin_client, billed):
    url = f"/admin/billing/charge/{billed.charges.get().pk}/change/"

    page = admin_client.post(url, {"amount_sen": 1}).text

    assert billed.plan.amount_clause in page
    assert "1.15" in page
    assert ledger(billed) == ["115.00"]


def test_only_a_post_by_a_clerk_marks_a_run_as_handed_over(clerk, billed):
    run = billed.charges.get().run
    url = f"/admin/billing/billingrun/{run.pk}/hand-over/"

    assert signed_in(make_staff(roles.VIEWER)).post(url).status_code == 403
    clerk.get(url)
    run.refresh_from_db()
    assert run.handed_over_at is None

    clerk.post(url)
    run.refresh_from_db()
    assert run.handed_over_at is not None


def test_a_missing_reading_is_listed_with_the_days_it_should_cover(clerk, billed, time_machine):
    time_machine.move_to("2025-06-10 03:00Z")

    (row,) = clerk.get("/admin/billing/missing-readings/").context["awaited"]

    assert (row.contract, str(row.cycle.start), str(row.cycle.last_day)) == (
        billed,
        "2025-05-01",
        "2025-05-31",
    )


@pytest.mark.parametrize("month", ["2025-05", "2025-06", "May"])
def test_lists_filter_by_month(clerk, billed, month):
    for model in ("reading", "charge"):
        response = clerk.get(f"/admin/billing/{model}/", {"month": month})

        if month == "May":
            assert response.url.endswith("?e=1")
        else:
            assert response.context["cl"].result_count == (month == "2025-05")


def test_a_contract_entered_by_mistake_is_deleted_with_its_holds(clerk):
    contract = make_contract("eneos-carbon-free")
    add_cycles(contract, "2025-04", [100])
    bill("2025-05")

    clerk.post(f"/admin/contracts/contract/{contract.pk}/delete/", {"post": "yes"})

    assert not contract.site.contracts.exists()
    assert not Hold.objects.exists()


def test_a_contracts_page_gathers_its_year_and_opens_its_form_on_request(clerk, billed):
    make_lot("ennet", 60, facility=make_facility(name="見本岬風力"))
    allocate(2025)
    url = f"/admin/contracts/contract/{billed.pk}/change/"

    overview, form = clerk.get(url).text, clerk.get(f"{url}?edit").text

    for shown in ("2025-04-01～2025-04-30", "115.00", "見本岬風力", "40 kWh 不足", "契約を登録"):
        assert shown in overview
    assert 'name="last_day"' in form
    assert 'name="last_day"' not in overview


def test_an_unpaid_fee_is_listed_until_its_payment_is_recorded(clerk):
    add_rates()
    contract = make_contract("kiwami", "2026-03-01")
    add_cycles(contract, "2026-03", [100])
    bill("2026-04")
    (unpaid,) = unpaid_fees(as_of=date(2026, 6, 1)).listed
    payment = {"customer": contract.customer_id, "plan_year": 2025, "paid_on": "2026-05-20"}

    clerk.post("/admin/billing/payment/add/", {**payment, "yen": 11000})

    assert unpaid == (contract.customer, 2025, 11000)
    assert unpaid_fees(as_of=date(2026, 6, 1)).count == 0


def test_unpaid_fees_are_net_of_part_payments_and_counted_past_those_listed(db, monkeypatch):
    add_rates()
    contracts = [make_contract("kiwami", "2026-03-01") for _ in range(4)]
    for contract in contracts:
        add_cycles(contract, "2026-03", [100])
    bill("2026-04")
    over, part, wrong_year, _nothing = (contract.customer for contract in contracts)
    for on, (customer, year, yen) in enumerate(
        [(over, 2025, 2**31 - 1), (part, 2025, 4000), (part, 2025, 6999), (wrong_year, 2026, 11000)]
    ):
        Payment.objects.create(
            customer=customer, plan_year=year, paid_on=date(2026, 5, on + 1), yen=yen
        )
    monkeypatch.setattr("hikaseki.billing.queries.unpaid.MOST_LISTED", 2)

    unpaid = unpaid_fees(as_of=date(2028, 3, 31))

    assert (unpaid.count, unpaid.listed) == (3, [(part, 2025, 1), (wrong_year, 2025, 11000)])
    assert unpaid_fees(as_of=date(2028, 4, 1)).count == 0
