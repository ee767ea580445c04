import pytest
from django.core.exceptions import ValidationError

from hikaseki.contracts.models import Renewal, Suspension
from hikaseki.contracts.operations import endings
from hikaseki.contracts.operations.contracts import save_contract
from hikaseki.contracts.operations.renewals import renew_contracts
from hikaseki.contracts.operations.requests import withdraw_request
from hikaseki.contracts.operations.suspensions import delete_suspension, save_suspension
from hikaseki.contracts.queries.history import history_of
from hikaseki.contracts.queries.obligations import obligations
from hikaseki.contracts.queries.status import status_of
from tests.support.billing import add_cycles, bill, ledger
from tests.support.book import day, make_contract
from tests.support.life import ask, last_day

pytestmark = pytest.mark.usefixtures("plans")

RECORDED = {"recorded_on": day("2025-06-05")}


def sweep(on):
    return renew_contracts(as_of=day(on))


def terms():
    return [f"{r.first_day} {r.last_day}" for r in Renewal.objects.order_by("first_day")]


def suspension(contract, notified_on="2025-04-01"):
    return Suspension(
        plan=contract.plan,
        contract=contract,
        first_day=day("2025-04-11"),
        last_day=day("2025-04-20"),
        notified_on=day(notified_on),
        reason="台風",
    )


def test_the_option_ends_with_the_main_contract_and_billing_is_corrected_both_ways():
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [300])
    bill("2025-05")
    endings.end_with_main_contract(contract=contract, last_day=day("2025-04-05"), **RECORDED)
    endings.end_with_main_contract(contract=contract, last_day=day("2025-04-10"), **RECORDED)
    bill("2025-06")
    endings.revoke_end(contract=contract, **RECORDED)
    bill("2025-07")
    assert ledger(contract, "green_kwh") == ["300", "-300", "100", "-100", "300"]
    assert history_of(contract=contract)[0].text == "2025-04-10 で終了する登録を取り消しました。"


@pytest.mark.parametrize(("main_plan", "ends"), [("Ａプラン", None), ("関西Aプラン", "2025-05-31")])
def test_a_new_main_plan_ends_the_option_only_if_it_is_not_listed(main_plan, ends):
    contract = make_contract("eneos-carbon-free")
    endings.change_main_plan(
        contract=contract, main_plan=main_plan, effective_on=day("2025-06-01"), **RECORDED
    )
    assert last_day(contract) == ends
    assert any(main_plan in entry.text for entry in history_of(contract=contract))


def test_striking_a_main_plan_from_the_list_ends_only_its_contracts():
    struck = make_contract("eneos-carbon-free")
    kept = make_contract("eneos-carbon-free", main_plan="Aプラン")
    struck.plan.eligible_main_plans.filter(name="東京Vプラン").delete()
    options = {"plan": struck.plan, "last_day": day("2025-09-30"), **RECORDED}
    assert [endings.end_unlisted_contracts(**options) for _ in "12"] == [1, 0]
    assert (last_day(struck), last_day(kept)) == ("2025-09-30", None)


def test_a_suspension_earns_nothing_even_when_entered_late_or_deleted():
    contract = make_contract("okinawa-co2-free")
    add_cycles(contract, "2025-04", [300])
    bill("2025-05")
    save_suspension(suspension=(paused := suspension(contract)))
    bill("2025-06")
    assert sum(map(int, ledger(contract, "green_kwh"))) == 200
    delete_suspension(suspension=paused)
    bill("2025-07")
    assert sum(map(int, ledger(contract, "green_kwh"))) == 300


def test_a_suspension_needs_a_clause_and_notice_beforehand():
    with pytest.raises(ValidationError) as error:
        save_suspension(suspension=suspension(make_contract("kiwami"), notified_on="2025-04-11"))
    assert set(error.value.message_dict) == {"plan", "notified_on"}


def test_the_status_follows_the_dates():
    contract = make_contract("okinawa-co2-free")
    save_suspension(suspension=suspension(contract))
    assert status_of(contract=contract, day=day("2025-04-21")) == "in_force"
    ask(contract, "cancellation", "2025-05-10")
    days = ["2025-03-31", "2025-04-20", "2025-05-31", "2025-06-01"]
    statuses = [status_of(contract=contract, day=day(text)) for text in days]
    assert statuses == ["upcoming", "suspended", "ending", "ended"]


def test_each_term_is_recorded_once_on_its_first_day():
    make_contract("okinawa-co2-free", "2025-06-16")
    days = ["2025-07-01", "2026-03-31", "2026-04-01", "2026-04-01", "2027-04-01"]
    assert [sweep(text) for text in days] == [0, 0, 1, 0, 1]
    assert terms() == ["2026-04-01 2027-03-31", "2027-04-01 2028-03-31"]


def test_a_sweep_years_late_records_every_term_but_announces_only_the_present_one():
    make_contract("ntt-ae-value", main_term_last_day=day("2025-09-30"))
    sweep("2025-04-01")
    assert sweep("2027-03-01") == 2
    assert Renewal.objects.get(awaits_notice=True).first_day == day("2026-10-01")


def test_an_old_book_brings_no_renewals_but_those_of_the_last_month():
    for first_day in ("2019-05-30", "2019-05-31", "2019-07-02"):
        make_contract("kiwami", first_day)
    sweep("2026-07-01")
    assert terms() == ["2026-05-31 2027-05-30"]


def test_non_renewal_stops_the_renewal_unless_it_is_withdrawn():
    contract = make_contract("ntt-ae-value")
    request = ask(contract, "non_renewal", "2026-03-01")
    assert sweep("2026-04-01") == 0
    withdraw_request(request=request, withdrawn_on=day("2026-04-02"))
    assert sweep("2026-04-02") == 1


def test_correcting_the_main_term_moves_the_renewal():
    contract = make_contract("ntt-ae-value")
    sweep("2025-04-01")
    contract.main_term_last_day = day("2025-09-30")
    save_contract(contract=contract)
    assert sweep("2025-10-01") == 1


def test_an_idle_sweep_makes_two_lookups(django_assert_num_queries):
    make_contract("ntt-ae-value")
    sweep("2025-04-01")
    with django_assert_num_queries(2):
        sweep("2025-04-02")


def test_the_calendar_counts_and_links_to_the_contracts_that_will_really_renew(admin_client):
    staying, leaving = make_contract("ntt-ae-value"), make_contract("ntt-ae-value")
    make_contract("ntt-ae-value", "2025-05-01")
    sweep("2025-05-01")
    ask(leaving, "non_renewal", "2025-06-01")
    [line] = [o for o in obligations(as_of=day("2025-06-01")) if o.key == "renewals:2026-04"]
    assert line.count == 1
    assert list(admin_client.get(line.link).context["cl"].result_list) == [staying]
    assert admin_client.get(line.link.replace("2026-04", "soon")).status_code == 302
