"""Scores of allocated years. A flat load with as much sun is matched from 6:00 to 18:00: 50%."""

import pytest

from hikaseki.certificates.operations.stock import save_facility
from hikaseki.contracts.models import Contract, Suspension
from hikaseki.matching.queries._reports import matching_report
from hikaseki.matching.queries._scored import scored_years
from hikaseki.matching.rules._scores import Mix
from hikaseki.matching.rules._slots import MISSING
from tests.support.billing import add_rates, add_reading, bill
from tests.support.book import day, make_contract
from tests.support.certificates import allocate, make_facility, make_lot, withdraw
from tests.support.matching import (
    FLAT,
    SUN,
    billed_april,
    record_area,
    record_generation,
    record_load,
)
from tests.support.sample import exported

pytestmark = pytest.mark.usefixtures("plans")


def report_of(contract, year=2025, **options):
    return matching_report(Contract.objects.filter(pk=contract.pk), year=year, **options)


def figures(contract, year=2025):
    total = report_of(contract, year).total
    return f"{total.score} of {total.coverage}"


def supplied(kwh=1440, kind="fit", **fields):
    """Confirms the year with one lot, and gives its facility."""
    facility = make_facility(**fields)
    make_lot("ennet", kwh, kind, facility=facility)
    allocate()
    return facility


def test_the_export_lists_by_number_the_contracts_that_have_half_hours():
    billed_april(number="B")
    billed_april(number="A", load=[500, 1500] * 24)
    billed_april(number="C", load=None)
    record_load(billed_april(number="D", load=None), FLAT, "2025-05-01")
    billed_april(number="E", load=[0] * 48, kwh=0)
    record_area(FLAT * 30)
    assert exported("matching", year=2025) == []

    supplied(1440 * 4)

    rows = exported("matching", year=2025)
    assert " ".join(rows[0]) == "契約番号 年度 使用電力量 一致電力量 一致率 一致率（1時間） 推計"
    assert [" ".join(row.values()) for row in rows] == [
        "A 2025 1440 1080 75.00 100.00 あり",
        "B 2025 1440 1440 100.00 100.00 あり",
        "E 2025 0 0   なし",
    ]
    assert exported("matching", year=2024) == []


def test_a_meter_is_used_only_if_it_covers_the_window():
    contract, facility = billed_april(), supplied()
    record_area(SUN * 30)
    record_generation(facility, [9000] * (48 * 30 - 1))
    assert (figures(contract), report_of(contract).total.estimated) == ("50.00 of 100.00", 1)

    record_generation(facility, [9000] * 48, "2025-04-30")

    assert (figures(contract), report_of(contract).total.estimated) == ("100.00 of 100.00", 0)


@pytest.mark.parametrize(
    "fields",
    [{"source_type": "waste"}, {"source_type": ""}, {"location": ""}, {"source_type": "wind"}],
)
def test_a_facility_with_no_curve_or_a_curve_of_zeros_matches_nothing(fields):
    contract = billed_april()
    record_area(SUN * 30)
    record_area([0] * 48 * 30, source_type="wind")
    supplied(**fields)

    assert figures(contract) == "0.00 of 100.00"


def test_only_tracked_renewable_certificates_match():
    add_rates()
    contracts = billed_april(), billed_april("ishizue")
    facility = make_facility()
    record_generation(facility, FLAT * 30)
    make_lot("ennet", 360, facility=facility)
    make_lot("ennet", 360)
    make_lot("ennet", 360, "j_credit", facility=facility)
    make_lot("datsutanso", 1440, "non_renewable", facility=facility)
    allocate()
    allocate(holder="datsutanso")

    assert list(map(figures, contracts)) == ["25.00 of 75.00", "0.00 of 100.00"]


def test_a_meter_is_shared_with_other_holders_contracts_that_have_no_half_hours():
    add_rates()
    contract = billed_april()
    billed_april("ishizue", load=None, kwh=2880)
    facility = supplied()
    record_generation(facility, FLAT * 30)
    make_lot("datsutanso", 2880, facility=facility)
    allocate(holder="datsutanso", confirm=False)
    assert figures(contract) == "100.00 of 100.00"

    allocate(holder="datsutanso")

    assert figures(contract) == "33.33 of 100.00"
    assert exported("matching", year=2025)[0]["一致電力量"] == "480"


def test_a_meter_is_shared_with_the_next_plan_year_on_the_days_that_overlap():
    """March 2026 ends one plan's 2025 and opens the other's 2026, which goes on into April."""
    ending = make_contract("ntt-ae-value", "2026-03-01", "2026-03-31")
    opening = make_contract("ci-green-basic", "2026-03-01", "2026-04-30")
    for contract in (ending, opening):
        add_reading(contract, "2026-03-01", "2026-03-31", 1488)
        record_load(contract, FLAT * 61, "2026-03-01")
    add_reading(opening, "2026-04-01", "2026-04-30", 1440)
    bill("2026-05")
    facility = supplied(1488)
    record_generation(facility, FLAT * 61, "2026-03-01")
    make_lot("ennet", 2928, year=2026, facility=facility)
    allocate(2026)

    assert report_of(ending).total.matched_kwh == 744
    assert report_of(opening, 2026).total.matched_kwh == 744 + 1440
    assert scored_years(Contract.objects.filter(pk=ending.pk)) == [2025]
    assert scored_years(Contract.objects.all()) == [2026, 2025]


def test_the_window_is_the_plan_years_days_that_are_not_suspended():
    contract = make_contract("ntt-ae-value", "2025-01-01", metering_day=20)
    days = {"first_day": day("2025-04-10"), "last_day": day("2025-04-19"), "reason": "点検"}
    Suspension.objects.create(plan=contract.plan, contract=contract, **days)
    add_reading(contract, "2025-03-20", "2025-04-19", 1488)
    bill("2025-05")
    record_load(contract, FLAT * 61, "2025-03-01")
    record_area(FLAT * 400, "2025-03-01")
    supplied()

    [score] = report_of(contract).scores

    assert [f"{each.start} {each.last_day}" for each in score.contract.window] == [
        "2025-03-20 2025-04-09",
        "2025-04-20 2026-03-19",
    ]
    assert (score.match.half_hours, score.match.left_out) == (32 * 48, (355 - 32) * 48)


@pytest.mark.parametrize(
    ("load", "expected", "restated"),
    [
        (FLAT, "30.00 of 30.00", 0),
        ([1200] * 48, "25.00 of 30.00", 0),
        # 432 kWh of sun, all of it within the 720 kWh that have a figure.
        ([MISSING] * 12 + [1000] * 24 + [MISSING] * 12, "60.00 of 60.00", 1),
        ([500] * 48, "50.00 of 60.00", 1),
    ],
)
def test_coverage_is_the_bills_unless_the_score_would_pass_it(load, expected, restated):
    contract = billed_april(ratio="30", load=load)
    record_area(SUN * 30)
    supplied()

    assert (figures(contract), report_of(contract).total.restated) == (expected, restated)


def test_withdrawn_certificates_match_nothing_and_a_corrected_facility_id_changes_nothing():
    contract, facility = billed_april(), supplied()
    record_generation(facility, FLAT * 30)
    facility.code = "CORRECTED"
    save_facility(facility=facility)

    withdraw(facility.lots.get(), 360, on="2026-06-20")

    assert figures(contract) == "75.00 of 75.00"


def test_another_mix_follows_the_sites_area_or_the_one_chosen():
    contract = billed_april(ratio="30")
    record_area(SUN * 30)
    record_area(FLAT * 30, source_type="wind")
    record_area(SUN * 30, area="09")
    supplied()
    percents = (("solar", 60), ("wind", 40))

    own, far = (report_of(contract, mix=Mix(percents, area)) for area in ("", "09"))

    assert (own.total.score, own.total.coverage, own.lacks_a_curve) == (70, 100, False)
    assert (far.total.score, far.lacks_a_curve) == (50, True)
