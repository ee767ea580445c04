"""Readings that are held until a person corrects or accepts them."""

from decimal import Decimal
from io import StringIO

import pytest
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.urls import reverse

from hikaseki.backoffice.roles import APPROVER, CLERK, VIEWER
from hikaseki.billing.models import Charge, Hold, Reading, ReadingAcceptance
from hikaseki.billing.operations.acceptances import accept_readings, withdraw_acceptances
from hikaseki.billing.operations.readings import save_reading
from hikaseki.billing.operations.runs import bill_due, run_billing
from hikaseki.billing.queries.audit import charge_mismatches
from hikaseki.billing.queries.held_readings import held_readings
from hikaseki.contracts.operations.metering_changes import change_site_from
from hikaseki.core import clock
from hikaseki.core.errors import Refusal
from hikaseki.core.periods import ONE_DAY, Month, add_months
from tests.support.billing import add_cycles, add_rates, add_reading, bill, ledger
from tests.support.book import day, make_contract, make_site
from tests.support.files import places_of, problems_of
from tests.support.sample import import_text
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")


def basic(voltage="high", **fields):
    """One yen a kWh."""
    site = fields.pop("site", None) or make_site(voltage=voltage)
    return make_contract("ci-green-basic", site=site, **{"unit_price": "1", **fields})


def held_days():
    return [str(hold.first_day) for hold in Hold.objects.order_by("first_day")]


def correct(reading, kwh, user=None):
    reading.kwh = Decimal(kwh)
    save_reading(reading=reading, user=user)


def printed(*arguments):
    output = StringIO()
    call_command(*arguments, stdout=output)
    return output.getvalue()


def usage_file(contract, *rows):
    lines = [f"{contract.site.supply_point},{row}" for row in rows]
    return "\n".join(["供給地点特定番号,開始日,終了日,使用電力量", *lines])


@pytest.fixture
def slip():
    """April to June are billed, and July, a hundred times too large, is held."""
    contract = basic()
    reading = add_cycles(contract, "2025-04", [3000, 3000, 3000, 300_000])[-1]
    bill("2025-08")
    return contract, reading


@pytest.mark.parametrize("in_one_run", [True, False])
@pytest.mark.parametrize(
    ("voltage", "earlier", "kwh", "is_held"),
    [
        # The last reading is of September, whose 30 days are June's.
        ("high", [3000, 1000, 1000], "15000", False),
        ("high", [3000, 1000, 1000], "15000.4", False),
        ("high", [3000, 1000, 1000], "15001", True),
        ("high", [3000, 3100], "300000", False),
        ("low", [300, 0, 0], "2299", False),
        ("low", [300, 0, 0], "2300", True),
        ("low", [0, 0, 0], "1999", False),
        ("low", [0, 0, 0], "2000", True),
        ("low", [3000, 3000, 3000], "0", False),
        ("high", [31_000, *[100] * 12], "30000", False),
        ("high", [31_000, *[100] * 13], "30000", True),
        ("low", [], "36000", False),
        ("low", [], "36001", True),
        ("low", [30_000] * 3, "36001", True),
        ("high", [], "2880000", False),
        ("high", [], "2880001", True),
        ("extra_high", [], "900000000", False),
    ],
)
def test_each_threshold_has_two_sides(voltage, earlier, kwh, is_held, in_one_run):
    contract = basic(voltage, first_day="2024-01-01")
    add_cycles(contract, str(Month(2025, 9) - len(earlier)), earlier)
    if not in_one_run:
        bill("2025-09")
    add_cycles(contract, "2025-09", [kwh])
    bill("2025-10")
    assert held_days() == ["2025-09-01"] * is_held
    assert contract.charges.count() == len(earlier) + (not is_held)
    assert list(charge_mismatches()) == []


def test_the_ceiling_is_that_of_the_voltage_on_the_readings_own_days():
    contract = basic("low")
    change_site_from(site=contract.site, starts_on=day("2025-05-01"), voltage="high")
    add_cycles(contract, "2025-04", [40_000, 40_000])
    bill("2025-06")
    assert held_days() == ["2025-04-01"]


def test_the_thresholds_are_settings(settings):
    settings.HIKASEKI_IMPLAUSIBLE_FACTOR = 2
    add_cycles(basic(), "2025-04", [3000, 3000, 3000, 6201])
    bill("2025-08")
    assert held_days() == ["2025-07-01"]


def test_a_reading_in_wh_waits_through_the_sweep_and_is_billed_once_put_right(settings):
    settings.LANGUAGE_CODE = "en"
    add_rates(fee="0.001")
    contract = make_contract("kiwami")
    add_cycles(contract, "2025-04", [96_000] * 6)
    bill_due(as_of=day("2025-10-02"))
    import_text("usage", usage_file(contract, "2025-10-01,2025-10-31,96000000"))
    assert bill_due(as_of=day("2025-11-02")) == []
    assert "96,000,000 kWh in 31 days" in Hold.objects.get().message
    assert "99,200 kWh" in printed("export_data", "holds")
    assert list(charge_mismatches()) == []
    import_text("usage", usage_file(contract, "2025-10-01,2025-10-31,96000"))
    assert held_readings() == []
    bill_due(as_of=day("2025-11-03"))
    assert (ledger(contract), held_days()) == (["440110.00"] * 7, [])


def test_a_held_reading_does_not_raise_the_bar_until_it_is_accepted(slip):
    contract, july = slip
    add_cycles(contract, "2025-08", [300_000])
    bill("2025-09")
    assert held_days() == ["2025-07-01", "2025-08-01"]
    accept_readings(readings=[july])
    bill("2025-09")
    assert (ledger(contract)[3:], held_days()) == (["300000.00"] * 2, [])


def test_later_readings_are_billed_meanwhile(slip):
    contract, _ = slip
    add_cycles(contract, "2025-08", [3100])
    bill("2025-09")
    assert (ledger(contract)[3:], held_days()) == (["3100.00"], ["2025-07-01"])


def test_a_charge_stands_while_its_implausible_correction_is_held():
    contract = basic()
    july = add_cycles(contract, "2025-04", [3000] * 4)[-1]
    bill("2025-08")
    correct(july, 300_000)
    assert (bill("2025-08").runs, held_days()) == ([], ["2025-07-01"])
    assert held_readings()[0].would_be_sen == 297_000_00
    assert list(charge_mismatches()) == []
    correct(july, 3000)
    assert (bill("2025-08").runs, held_days()) == ([], [])


def test_what_was_billed_is_not_held_by_a_recheck(settings):
    settings.HIKASEKI_IMPLAUSIBLE_FACTOR = 1000
    add_cycles(basic(), "2025-04", [3000, 3000, 3000, 300_000])
    bill("2025-08")
    settings.HIKASEKI_IMPLAUSIBLE_FACTOR = 5
    assert (run_billing(month=Month(2025, 8), recheck=True).runs, held_days()) == ([], [])
    assert list(charge_mismatches()) == []


@pytest.mark.parametrize(("plan", "is_held"), [("okinawa-co2-free", True), ("ntt-ae-value", False)])
def test_backup_supply_counts_where_it_is_billed(plan, is_held):
    contract = make_contract(plan)
    add_cycles(contract, "2025-04", [300] * 3)
    add_reading(contract, "2025-07-01", "2025-07-31", 300, backup_kwh=30_000)
    bill("2025-08")
    assert bool(held_days()) == is_held


def test_a_held_reading_uses_up_none_of_its_cycles_fixed_volume():
    contract = make_contract("okinawa-co2-free", ratio=None, fixed_kwh=500)
    add_cycles(contract, "2025-04", [300] * 3)
    add_reading(contract, "2025-07-01", "2025-07-15", 15_000)
    add_reading(contract, "2025-07-16", "2025-07-31", 160)
    bill("2025-08")
    assert (ledger(contract, "green_kwh")[3:], held_days()) == (["160"], ["2025-07-01"])


def test_a_reading_of_two_contracts_is_held_for_both_and_accepted_once():
    first = basic("low", last_day="2025-04-15")
    basic(site=first.site, first_day="2025-04-16")
    add_cycles(first, "2025-04", [40_000])
    bill("2025-05")
    [held] = held_readings()
    assert (len(held.holds), held.would_be_sen) == (2, 40_000_00)
    assert accept_readings(readings=[held.reading]) == 1
    assert bill("2025-05").totals.amount_sen == 40_000_00


def test_an_acceptance_is_for_that_figure_only(slip):
    contract, july = slip
    clerk = make_staff(CLERK)
    assert [accept_readings(readings=[july], user=clerk) for _ in "12"] == [1, 0]
    assert ReadingAcceptance.objects.get().accepted_by == clerk
    correct(july, 300_001)
    bill("2025-08")
    assert (len(ledger(contract)), held_days()) == (3, ["2025-07-01"])


def test_a_figure_that_nobody_saw_is_not_accepted(slip):
    _, july = slip
    correct(Reading.objects.get(pk=july.pk), 900_000)
    with pytest.raises(Refusal):
        accept_readings(readings=[july])


def test_taking_an_acceptance_back_reverses_the_charge_and_holds_again(slip):
    contract, july = slip
    accept_readings(readings=[july])
    bill("2025-08")
    assert withdraw_acceptances(acceptances=ReadingAcceptance.objects.all()) == 1
    bill("2025-08")
    assert (ledger(contract)[3:], held_days()) == (["300000.00", "-300000.00"], ["2025-07-01"])
    assert list(charge_mismatches()) == []


def test_with_four_eyes_the_author_cannot_accept(slip, settings):
    settings.HIKASEKI_FOUR_EYES = True
    _, july = slip
    clerk = make_staff(CLERK)
    correct(july, 400_000, clerk)
    assert held_readings()[0].change.made_by == clerk
    with pytest.raises(Refusal):
        accept_readings(readings=[july], user=clerk)
    assert accept_readings(readings=[july], user=make_staff(APPROVER)) == 1


def test_bill_can_accept_what_was_read_by_its_month_and_a_dry_run_saves_nothing():
    contract = basic()
    add_cycles(contract, "2025-04", [3000, 3000, 3000, 300_000, 2_000_000])
    assert "309,000.00" in printed("bill", "2025-08", "--accept-unusual", "--dry-run")
    assert [model.objects.count() for model in (Charge, ReadingAcceptance, Hold)] == [0, 0, 0]
    bill("2025-09")
    printed("bill", "2025-08", "--accept-unusual")
    assert (ledger(contract)[3:], held_days()) == (["300000.00"], ["2025-08-01"])


@pytest.mark.parametrize("dry_run", [True, False])
def test_an_import_names_implausible_and_future_rows(dry_run, settings):
    settings.LANGUAGE_CODE = "en"
    contract = basic()
    add_cycles(contract, "2025-04", [3000, 3000])
    rows = ["2025-06-01,2025-06-30,3000", "2025-07-01,2025-07-31,300000"]
    rows += ["2025-08-01,2025-08-31,300000", "2025-09-01,2025-09-30,3000"]
    record = import_text(
        "usage", usage_file(contract, *rows), dry_run=dry_run, as_of=day("2025-09-29")
    )
    assert [remark.split(":")[0] for remark in record.details["remarks"]] == [
        *("Implausible readings", "Row 3", "Row 4"),
        *("Readings that end in the future", "Row 5"),
    ]


@pytest.mark.django_db(transaction=True)
def test_an_old_row_of_the_same_file_does_not_vouch_across_the_stored_readings(settings):
    settings.LANGUAGE_CODE = "en"
    settings.HIKASEKI_IMPLAUSIBLE_LAST_READINGS = 3
    contract = basic()
    add_cycles(contract, "2025-04", [300_000, 3000, 3000, 3000])
    rows = ["2025-04-01,2025-04-30,300001", "2025-08-01,2025-08-31,300000"]
    record = import_text("usage", usage_file(contract, *rows), as_of=day("2025-09-29"))
    remarks = [remark.split(":")[0] for remark in record.details["remarks"]]
    assert remarks == ["Implausible readings", "Row 3"]


def test_a_reading_that_ends_over_a_year_ahead_is_refused():
    contract = basic()
    file = usage_file(contract, "2026-06-01,2026-06-30,1")
    assert places_of(problems_of("usage", file, as_of=day("2025-06-29"))) == [(2, "終了日")]
    assert import_text("usage", file, as_of=day("2025-06-30")).new_count == 1
    too_late = add_months(clock.today(), 12) + ONE_DAY
    with pytest.raises(ValidationError, match=str(too_late)):
        add_reading(contract, too_late, too_late, 1)


def test_staff_are_warned_on_the_form_and_accept_and_take_back_on_screen(slip):
    _, july = slip
    client = signed_in(make_staff(CLERK))
    listed = client.get(reverse("admin:billing_reading_changelist"), {"held": "yes"})
    assert list(listed.context["cl"].result_list) == [july]
    form = reverse("admin:billing_reading_change", args=[july.pk])
    assert "300,000 kWh" in client.get(form).text
    step, figures = reverse("admin:billing_reading_accept", args=[july.pk]), {"backup_kwh": 0}
    assert "300,000.00" in client.get(step).text
    assert signed_in(make_staff(VIEWER)).post(step).status_code == 403
    assert client.post(step, figures | {"kwh": 299_999}).status_code == 200
    assert client.post(step, figures | {"kwh": 300_000}).status_code == 302
    client.post(
        reverse("admin:billing_readingacceptance_changelist"),
        {"action": "withdraw_selected", "_selected_action": [ReadingAcceptance.objects.get().pk]},
    )
    assert ReadingAcceptance.objects.get().withdrawn_by
