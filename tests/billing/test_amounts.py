"""Each plan's clause on the monthly charge, with figures worked from the clause."""

from decimal import Decimal

import pytest

from hikaseki.billing.models import Hold, LossRate, TaxRate, TradingFee
from hikaseki.contracts.models import ContractTerms, Plan, Suspension
from hikaseki.contracts.operations.contracts import save_terms
from tests.support.billing import add_cycles, add_rates, add_reading, bill, ledger
from tests.support.book import day, make_contract

pytestmark = pytest.mark.usefixtures("plans")
FIGURES = ("green_kwh", "billed_kwh", "amount")


def set_price(plan, starts_on, price):
    Plan.objects.get(code=plan).prices.create(starts_on=day(starts_on), unit_price=Decimal(price))


@pytest.mark.parametrize(
    ("plan", "terms", "kwh", "backup", "expected"),
    [
        ("ntt-ae-value", {}, 100, 0, "100 100 115.00"),
        ("ntt-ae-value", {"ratio": "50"}, 101, 0, "51 51 58.65"),
        ("ntt-ae-value", {"ratio": "12.5", "unit_price": "2.035"}, 11, 0, "1 1 2.03"),
        # The reading rounds to 101 before the ratio applies.
        ("ntt-ae-value", {"ratio": "50"}, "100.5", 0, "51 51 58.65"),
        ("ntt-ae-value", {}, "100.4999", 0, "100 100 115.00"),
        ("ntt-ae-value", {}, 100, 900, "100 100 115.00"),
        ("ci-green-basic", {"minimum_kwh": 15}, 14, 0, "14 15 16.50"),
        ("ci-green-basic", {"minimum_kwh": 15}, 0, 0, "0 15 16.50"),
        ("ci-green-basic", {"minimum_kwh": 15}, 16, 0, "16 16 17.60"),
        ("ci-green-basic", {"unit_price": "0.57"}, 100, 0, "100 100 57.00"),
        # 4,400 ÷ 0.96 = 4,583.333…, and 1.1 ÷ 0.96 = 1.1458…, each cut by itself.
        ("kiwami", {}, 1000, 0, "1000 1000 4584.47"),
        # 4 ÷ 0.96 never ends, yet 24 kWh cost exactly 110 yen, and 0.0275 of fee.
        ("kiwami", {}, 24, 0, "24 24 110.02"),
        ("ishizue", {}, 999, 0, "999 999 1429.66"),
        ("okinawa-co2-free", {}, 100, 0, "100 100 115.00"),
        ("okinawa-co2-free", {"ratio": "0.01"}, 1, 0, "1 1 1.00"),
        ("okinawa-co2-free", {"ratio": "33.3"}, 900, 101, "334 334 384.00"),
        ("okinawa-co2-free", {"ratio": None, "fixed_kwh": 500}, 400, 99, "499 499 573.00"),
        ("okinawa-co2-free", {"ratio": None, "fixed_kwh": 500}, 400, 101, "500 500 575.00"),
    ],
)
def test_a_whole_reading_costs_what_its_clause_says(plan, terms, kwh, backup, expected):
    add_rates(loss="4", fee="0.001")
    contract = make_contract(plan, **terms)
    add_reading(contract, "2025-04-01", "2025-04-30", kwh, backup)
    bill("2025-05")
    assert ledger(contract, *FIGURES) == [expected]


@pytest.mark.parametrize(
    ("plan", "metering_day", "years"),
    [
        ("ntt-ae-value", 1, [2024, 2024, 2025]),
        ("ntt-ae-value", 2, [2024, 2025, 2025]),
        ("ntt-ae-value", 31, [2024, 2025, 2025]),
        ("ci-green-basic", 1, [2024, 2025, 2025]),
        ("kiwami", 15, [2024, 2024, 2025]),
        ("ishizue", 1, [2024, 2024, 2025]),
        ("eneos-carbon-free", 31, [2024, 2024, 2025]),
        ("okinawa-co2-free", 1, [2024, 2024, 2025]),
    ],
)
def test_the_february_march_and_april_cycles_fall_in_the_plans_own_year(plan, metering_day, years):
    add_rates()
    set_price("eneos-carbon-free", "2025-04-01", "2.35")
    contract = make_contract(plan, "2025-01-01", metering_day=metering_day)
    add_cycles(contract, "2025-02", [1, 1, 1])
    bill("2025-05")
    assert ledger(contract, "plan_year") == [str(year) for year in years]


def test_a_revised_price_starts_with_the_cycle_of_its_month():
    add_rates()
    set_price("ishizue", "2025-11-01", "2")
    contract = make_contract("ishizue", metering_day=25)
    add_cycles(contract, "2025-10", [100, 100])
    bill("2025-12")
    assert ledger(contract) == ["143.00", "220.00"]


def test_a_price_fixed_by_agreement_ignores_revisions():
    add_rates()
    set_price("ishizue", "2025-04-01", "2")
    contract = make_contract("ishizue", price_is_fixed=True, unit_price="1")
    add_cycles(contract, "2025-04", [100])
    bill("2025-05")
    assert ledger(contract) == ["110.00"]


@pytest.mark.parametrize(
    ("metering_day", "first", "last", "fee_year"),
    [
        (1, "2026-03-01", "2026-03-31", 2025),
        (2, "2026-03-02", "2026-04-01", 2026),
        (1, "2026-03-01", "2026-04-05", 2026),
        (1, "2026-03-01", "2026-04-06", 2025),
        (6, "2026-03-06", "2026-03-31", 2025),
        (7, "2026-03-07", "2026-03-31", 2026),
    ],
)
def test_the_trading_fee_is_that_of_the_year_which_closes_the_cycle(
    metering_day, first, last, fee_year
):
    TradingFee.objects.create(fiscal_year=2025, unit_fee=Decimal("0.1"))
    TradingFee.objects.create(fiscal_year=2026, unit_fee=Decimal("0.2"))
    contract = make_contract("ishizue", metering_day=metering_day)
    add_reading(contract, first, last, 100)
    bill("2026-04")
    assert ledger(contract) == [{2025: "154.00", 2026: "165.00"}[fee_year]]


def test_losses_go_by_the_cycles_first_day_and_tax_by_the_day_read():
    add_rates(loss="0")
    LossRate.objects.create(area="03", voltage="high", starts_on=day("2025-04-16"), percent=20)
    TaxRate.objects.create(starts_on=day("2025-06-15"), percent=12)
    contract = make_contract("kiwami", metering_day=15)
    add_cycles(contract, "2025-04", [100, 100])
    bill("2025-06")
    assert ledger(contract) == ["440.00", "560.00"]


def test_a_yearly_price_goes_by_the_periods_start_and_never_rolls_over():
    contract = make_contract("eneos-carbon-free", "2024-01-15", metering_day=1)
    add_reading(contract, "2024-01-15", "2024-01-31", 100)
    add_reading(contract, "2025-03-31", "2025-04-30", 100)
    add_reading(contract, "2025-05-01", "2025-05-31", 100)
    bill("2025-06")
    assert ledger(contract) == ["220.00", "220.00"]
    assert Hold.objects.get().message == "2025年度の料金単価が登録されていません。"


class TestPartOfAReading:
    def test_usage_is_scaled_unrounded_before_the_ratio(self):
        contract = make_contract("ntt-ae-value", "2025-04-21", ratio="50")
        add_reading(contract, "2025-04-01", "2025-04-30", 8)
        bill("2025-05")
        # 8 × 10 ÷ 30 × 50% = 1.33; rounding 2.67 to 3 first would give 2.
        assert ledger(contract, "first_day", "green_kwh") == ["2025-04-21 1"]

    def test_a_leap_february_has_29_days(self):
        contract = make_contract("ntt-ae-value", "2024-02-01", "2024-02-10")
        add_reading(contract, "2024-02-01", "2024-02-29", 2900)
        bill("2024-03")
        assert ledger(contract, "last_day", "green_kwh") == ["2024-02-10 1000"]

    def test_the_scaled_minimum_rounds_half_up(self):
        contract = make_contract("ci-green-basic", "2025-04-16", minimum_kwh=15)
        add_reading(contract, "2025-04-01", "2025-04-30", 4)
        bill("2025-05")
        assert ledger(contract, *FIGURES) == ["2 8 8.80"]

    def test_the_fixed_volume_is_scaled_and_rounded_up(self):
        contract = make_contract("okinawa-co2-free", "2025-04-21", ratio=None, fixed_kwh=100)
        add_reading(contract, "2025-04-01", "2025-04-30", 900)
        bill("2025-05")
        assert ledger(contract, *FIGURES) == ["34 34 39.00"]

    def test_each_version_of_the_terms_gets_a_line(self):
        contract = make_contract("ntt-ae-value")
        later = {"starts_on": day("2025-04-11"), "ratio": 50, "unit_price": 2}
        save_terms(terms=ContractTerms(contract=contract, **later))
        add_reading(contract, "2025-04-01", "2025-04-30", 300)
        bill("2025-05")
        assert ledger(contract, "first_day", "last_day", "green_kwh", "amount") == [
            "2025-04-01 2025-04-10 100 115.00",
            "2025-04-11 2025-04-30 100 200.00",
        ]

    def test_two_contracts_in_turn_share_the_reading(self):
        first = make_contract("ntt-ae-value", "2025-04-01", "2025-04-10")
        second = make_contract("ci-green-basic", "2025-04-11", site=first.site)
        add_reading(first, "2025-04-01", "2025-04-30", 300)
        bill("2025-05")
        assert ledger(first, "green_kwh") + ledger(second, "green_kwh") == ["100", "200"]

    def test_suspended_days_earn_nothing(self):
        contract = make_contract("okinawa-co2-free")
        for first, last in [("2025-04-11", "2025-04-20"), ("2025-05-01", "2025-05-31")]:
            Suspension.objects.create(plan=contract.plan, first_day=day(first), last_day=day(last))
        add_cycles(contract, "2025-04", [300, 300])
        bill("2025-06")
        assert ledger(contract, "covered_days", *FIGURES) == ["20 200 200 230.00"]


class TestSeveralReadingsInOneCycle:
    @staticmethod
    def bill_in_two_runs(contract, first_kwh, second_kwh):
        add_reading(contract, "2025-04-15", "2025-04-24", first_kwh)
        bill("2025-04")
        add_reading(contract, "2025-04-25", "2025-05-14", second_kwh)
        bill("2025-05")

    @pytest.mark.parametrize(("kwhs", "billed"), [((5, 4), ["15", "0"]), ((5, 20), ["15", "10"])])
    def test_the_minimum_applies_once(self, kwhs, billed):
        contract = make_contract("ci-green-basic", metering_day=15, minimum_kwh=15)
        self.bill_in_two_runs(contract, *kwhs)
        assert ledger(contract, "billed_kwh") == billed

    def test_the_fixed_volume_applies_once(self):
        contract = make_contract("okinawa-co2-free", metering_day=15, ratio=None, fixed_kwh=100)
        self.bill_in_two_runs(contract, 70, 70)
        # 80.5 and 34.5 yen, cut once as the month's 115.
        assert ledger(contract, "green_kwh", "amount") == ["70 80.00", "30 35.00"]

    def test_a_ratio_rounds_once(self):
        contract = make_contract("ntt-ae-value", metering_day=15, ratio="50")
        self.bill_in_two_runs(contract, 101, 101)
        assert ledger(contract, "green_kwh") == ["51", "50"]

    def test_the_yearly_price_follows_the_first_reading(self):
        set_price("eneos-carbon-free", "2025-04-01", "2.35")
        contract = make_contract("eneos-carbon-free", "2025-03-20", metering_day=20)
        add_reading(contract, "2025-03-20", "2025-03-31", 100)
        add_reading(contract, "2025-04-01", "2025-04-19", 100)
        bill("2025-04")
        assert ledger(contract) == ["220.00", "220.00"]
