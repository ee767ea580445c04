import io
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.core.management import call_command
from hypothesis import given
from hypothesis import strategies as st

from hikaseki.billing.models import Charge, Hold, LossRate, TradingFee
from hikaseki.billing.queries.audit import charge_mismatches
from hikaseki.billing.queries.fixes import fix_for
from hikaseki.billing.queries.gaps import contracts_awaiting_reading, contracts_with_gaps
from hikaseki.certificates.queries.shortfalls import days_in_year
from hikaseki.certificates.rules.forecast import unbilled_days
from hikaseki.contracts.models import Contract, MeteringChange, Site
from hikaseki.contracts.operations.contracts import save_site
from hikaseki.contracts.operations.metering_changes import change_site_from, delete_metering_change
from hikaseki.contracts.rules import metering
from hikaseki.contracts.rules.vocabulary import YearRule
from hikaseki.core._dated import Dated
from hikaseki.core.periods import Period
from tests.support.billing import add_cycles, add_rates, add_reading, bill, ledger
from tests.support.book import day, make_contract, make_site
from tests.support.certificates import allocate, make_lot
from tests.support.files import counts_of, places_of, problems_of
from tests.support.life import ask, change, last_day
from tests.support.notices import sweep
from tests.support.sample import exported, import_text

pytestmark = pytest.mark.usefixtures("plans")
DAYS = st.dates(date(2025, 1, 1), date(2027, 12, 31))
POINT = "1011234567890100000091"
HEAD = "契約番号,お客さま番号,お客さま名,供給地点特定番号,需要場所名,電圧区分,計量日,プラン,適用開始日,適用終了日,固定電力量,料金単価\n"  # noqa: E501
OLD = f"C9,K9,見本商事,{POINT},工場,高圧,1,okinawa-co2-free,2025-04-01,2025-04-10,1000,1.5\n"
NEW = f"C10,K10,見本工業,{POINT},工場,低圧,20,okinawa-co2-free,2026-06-20,,1000,1.5\n"


def move(contract, starts_on, metering_day=None, **facts):
    return change_site_from(
        site=contract.site, starts_on=day(starts_on), metering_day=metering_day, **facts
    )


def changes_file(*rows):
    return "\n".join(["供給地点特定番号,適用開始日,計量日,電圧区分", *rows])


@given(
    original=st.integers(1, 31),
    changes=st.dictionaries(DAYS, st.integers(1, 31), min_size=1, max_size=3),
    offset=st.integers(-70, 70),
    rule=st.sampled_from(YearRule),
)
def test_every_day_has_one_cycle_and_one_year_which_no_later_change_alters(
    original, changes, offset, rule
):
    days = Dated(original, tuple(sorted(changes.items())))
    some_day = max(changes) + timedelta(days=offset)
    alone = Period.inclusive(some_day, some_day)
    cycle = metering.cycle_holding(some_day, days)
    year = metering.plan_year_of_reading(rule, alone, days)
    assert [n for n in range(-2, 3) if some_day in metering.cycle_period(cycle + n, days)] == [0]
    years = [y for y in range(2023, 2030) if some_day in metering.plan_year_period(rule, y, days)]
    assert years == [year]
    assert metering.cycle_holding(some_day, days.until(some_day)) == cycle
    assert metering.plan_year_of_reading(rule, alone, days.until(some_day)) == year


def test_a_new_day_or_voltage_changes_no_past_charge():
    add_rates()
    value, okinawa, kiwami = (
        make_contract("ntt-ae-value"),
        make_contract("okinawa-co2-free", ratio=None, fixed_kwh=1000),
        make_contract("kiwami"),
    )
    for contract in (value, okinawa, kiwami):
        add_cycles(contract, "2025-04", [3000] * 16)
    bill("2026-08")
    billed = exported("charges")
    rows = [f"{each.site.supply_point},2026-08-01,16," for each in (value, okinawa)]
    import_text(
        "site-changes", changes_file(*rows, f"{kiwami.site.supply_point},2026-08-01,,特別高圧")
    )
    bill("2026-09")
    assert exported("charges") == billed
    assert not Hold.objects.exists()
    assert list(charge_mismatches()) == []
    value.refresh_from_db()
    assert days_in_year(value, 2025) == Period(day("2025-04-01"), day("2026-04-01"))
    assert days_in_year(value, 2026) == Period(day("2026-04-01"), day("2027-03-16"))


@pytest.mark.parametrize("starts_on", ["2026-08-01", "2026-08-16"])
def test_after_leaving_the_first_the_next_year_opens_in_march(starts_on):
    contract = make_contract("ntt-ae-value")
    move(contract, starts_on, 16)
    add_reading(contract, "2026-07-01", "2026-08-15", 100)
    add_reading(contract, "2027-02-16", "2027-03-15", 100)
    add_reading(contract, "2027-03-16", "2027-04-15", 100)
    bill("2027-04")
    assert ledger(contract, "cycle", "plan_year") == [
        "2026-07-01 2026",
        "2027-02-01 2026",
        "2027-03-01 2027",
    ]
    assert ask(contract, "cancellation", "2027-03-10").effective_on == day("2027-06-16")


def test_a_change_within_march_opens_the_year_with_the_first_reading_under_it():
    contract = make_contract("ntt-ae-value")
    move(contract, "2027-03-16", 16)
    add_reading(contract, "2027-03-01", "2027-03-15", 100)
    add_reading(contract, "2027-03-16", "2027-04-15", 200)
    bill("2027-04")
    assert ledger(contract, "plan_year", "green_kwh") == ["2026 100", "2027 200"]


def test_a_year_that_moves_to_the_first_has_thirteen_cycles_to_forecast():
    unbilled = unbilled_days(
        rule=YearRule.MARCH_UNLESS_FIRST,
        year=2026,
        metering_day=Dated(16, ((day("2026-08-01"), 1),)),
        life=Period(date.min, date.max),
        charged=(),
        suspended=(),
    )
    assert len(unbilled) == 13
    assert sum(each.days.days for each in unbilled) == (day("2027-04-01") - day("2026-03-16")).days


def test_marchs_trading_fee_and_certificate_fee_survive_a_change_from_april():
    add_rates(loss="0", years=[2025])
    TradingFee.objects.create(fiscal_year=2026, unit_fee=Decimal(1))
    contract = make_contract("kiwami")
    add_cycles(contract, "2026-03", [100])
    bill("2026-04")
    move(contract, "2026-04-01", 16)
    add_reading(contract, "2026-04-01", "2026-05-15", 100)
    bill("2026-05")
    assert ledger(contract) == ["440.00", "550.00"]
    assert ledger(contract, kind=Charge.Kind.CERTIFICATE_FEE) == ["11000.00"]
    assert list(charge_mismatches()) == []


def test_the_loss_rate_follows_the_voltage_from_the_next_cycle():
    add_rates(loss="20")
    contract = make_contract("kiwami")
    add_cycles(contract, "2025-04", [100, 100, 100])
    move(contract, "2025-05-10", voltage="extra_high")
    bill("2025-07")
    assert "voltage=extra_high" in fix_for(Hold.objects.get())[0]
    LossRate.objects.create(area="03", voltage="extra_high", starts_on=day("2020-04-01"), percent=0)
    bill("2025-08")
    assert ledger(contract) == ["550.00", "550.00", "440.00"]


def test_a_change_entered_late_corrects_only_what_came_after_it_and_can_be_deleted():
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2026-03", [100])
    add_reading(contract, "2027-03-16", "2027-04-15", 200)
    bill("2027-04")
    entered = move(contract, "2026-08-01", 16)
    bill("2027-05")
    assert ledger(contract, "plan_year", "green_kwh")[2:] == ["2026 -200", "2027 200"]
    delete_metering_change(change=entered)
    bill("2027-06")
    assert ledger(contract, "plan_year", "green_kwh")[4:] == ["2027 -200", "2026 200"]


def test_the_long_reading_is_neither_awaited_early_nor_a_gap():
    contract = make_contract("ishizue")
    add_rates()
    add_cycles(contract, "2025-04", [1] * 12)
    move(contract, "2026-04-01", 25)
    assert not contracts_awaiting_reading(as_of=day("2026-04-30")).exists()
    add_reading(contract, "2026-04-01", "2026-05-24", 1)
    bill("2026-05")
    assert not contracts_awaiting_reading(as_of=day("2026-06-30")).exists()
    assert contracts_awaiting_reading(as_of=day("2026-07-02")).exists()
    for year in (2025, 2026):
        everyone, as_of = Contract.objects.all(), day("2026-06-10")
        assert list(contracts_with_gaps(contracts=everyone, plan_year=year, as_of=as_of)) == []


def test_only_an_unanswered_request_with_the_plans_date_follows():
    waiting, agreed, answered = (make_contract("ntt-ae-value") for _ in range(3))
    ask(waiting, "cancellation", "2026-06-10")
    ask(agreed, "cancellation", "2026-06-10", effective_on="2026-10-01", agreed_reason="合意")
    accepted = change(answered, "2026-06-10", ratio="50")
    entered = [move(each, "2026-08-01", 16) for each in (waiting, agreed, answered)]
    accepted.refresh_from_db()
    assert (last_day(waiting), last_day(agreed)) == ("2026-09-15", "2026-09-30")
    assert accepted.effective_on == day("2026-09-01")
    delete_metering_change(change=entered[0])
    assert last_day(waiting) == "2026-09-30"


def test_a_voltage_must_fit_the_plan_on_the_contracts_own_days():
    contract = make_contract("kiwami", last_day="2026-03-31")
    with pytest.raises(ValidationError, match=contract.number):
        move(contract, "2026-03-31", voltage="low")
    assert not MeteringChange.objects.exists()
    move(contract, "2026-04-01", voltage="low")
    with pytest.raises(ValidationError, match="高圧・特別高圧のみ"):
        make_contract("kiwami", "2026-04-01", site=contract.site)
    site = make_site(voltage="low")
    change_site_from(site=site, starts_on=day("2026-04-01"), voltage="high")
    assert make_contract("kiwami", "2026-04-01", site=site).pk


def test_saving_a_site_that_was_read_before_the_change_keeps_the_change():
    contract = make_contract("ntt-ae-value")
    read_before, also_before = Site.objects.get(), Site.objects.get()
    move(contract, "2026-08-01", 16)
    save_site(site=read_before)
    also_before.save()
    assert Site.objects.get().metering_days.on(day("2026-08-01")) == 16
    assert move(contract, "2026-09-01", 16) is None


def test_a_site_changes_file_repeats_corrects_and_exports():
    point = make_contract("ntt-ae-value").site.supply_point
    file = changes_file(f"{point},2026-08-01,16,", f"{point},2027-01-01,,特別高圧")
    assert counts_of(import_text("site-changes", file)) == (2, 0, 0, 0)
    assert counts_of(import_text("site-changes", file)) == (0, 0, 2, 0)
    assert counts_of(import_text("site-changes", file.replace(",16,", ",月末,"))) == (0, 1, 1, 0)
    assert [list(row.values())[1:] for row in exported("site-changes")] == [
        ["2026-08-01", "31", ""],
        ["2027-01-01", "", "特別高圧"],
    ]
    bad = changes_file(
        f"{POINT},2026-08-01,16,", f"{point},2026-09-01,,", f"{point},2026-10-01,,低圧"
    )
    assert places_of(problems_of("site-changes", bad)) == [
        (2, "供給地点特定番号"),
        (3, "計量日"),
        (4, "電圧区分"),
    ]


@pytest.mark.parametrize("files", [[OLD, NEW], [NEW + OLD]], ids=["two files", "one file"])
def test_a_new_occupants_day_and_voltage_start_with_its_contract(files):
    for file in files:
        import_text("contracts", HEAD + file)
        if not Charge.objects.exists():
            add_reading(Contract.objects.get(number="C9"), "2025-04-01", "2025-04-10", 900)
            bill("2025-04")
    bill("2026-07")
    assert ledger(Contract.objects.get(number="C9"), "cycle") == ["2025-04-01"]
    assert [list(row.values())[1:] for row in exported("site-changes")] == [
        ["2026-06-20", "20", "低圧"]
    ]
    assert [(row["計量日"], row["電圧区分"]) for row in exported("contracts")] == [
        ("20", "低圧"),
        ("1", "高圧"),
    ]
    assert counts_of(import_text("contracts", HEAD + OLD + NEW)) == (0, 0, 2, 0)


def test_a_file_changes_a_billed_contracts_day_only_through_site_changes():
    running = HEAD + OLD.replace("2025-04-10", "")
    import_text("contracts", running)
    add_cycles(Contract.objects.get(), "2025-04", [900])
    bill("2025-05")
    today = running.replace(",1,oki", ",16,oki")
    [problem] = problems_of("contracts", today)
    assert (problem.column, "site-changes" in problem.message) == ("計量日", True)
    import_text("site-changes", changes_file(f"{POINT},2026-08-01,16,"))
    for file in (today, running):
        assert counts_of(import_text("contracts", file)) == (0, 0, 1, 0)


def test_undoing_a_site_changes_file_puts_back_the_day_and_the_requests():
    contract = make_contract("ntt-ae-value")
    point = contract.site.supply_point
    ask(contract, "cancellation", "2026-06-10")
    entered = import_text("site-changes", changes_file(f"{point},2026-08-01,16,"))
    later = ask(contract, "change", "2026-06-11", ratio="50")
    assert (last_day(contract), later.effective_on) == ("2026-09-15", day("2026-08-16"))
    call_command("undo_import", str(entered.pk), stdout=io.StringIO())
    later.refresh_from_db()
    assert (last_day(contract), later.effective_on) == ("2026-09-30", day("2026-09-01"))
    assert Site.objects.get().later_changes == ""


def test_undoing_a_new_occupants_file_takes_its_change_away():
    import_text("contracts", HEAD + OLD), import_text("contracts", HEAD + NEW)
    call_command("undo_import", "last", stdout=io.StringIO())
    assert (Site.objects.get().later_changes, MeteringChange.objects.count()) == ("", 0)


def test_a_new_day_corrects_no_allocation_and_no_notice_of_a_closed_year():
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [1000] * 15)
    bill("2026-07")
    make_lot("ennet", 12_000)
    allocate()
    sweep("2026-07-05")
    told, allocated = exported("notices"), exported("allocations")
    assert "属性通知" in [row["種別"] for row in told]
    move(contract, "2026-08-01", 16)
    bill("2026-08")
    allocate()
    sweep("2026-08-03")
    assert (exported("notices"), exported("allocations")) == (told, allocated)


def test_a_corrected_metering_day_moves_an_unanswered_request_too():
    contract = make_contract("ntt-ae-value")
    ask(contract, "cancellation", "2026-06-10")
    contract.site.metering_day = 16
    save_site(site=contract.site)
    assert last_day(contract) == "2026-09-15"
