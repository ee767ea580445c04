from hikaseki.billing.operations.runs import bill_due, mark_handed_over
from hikaseki.billing.queries.obligations import obligations
from tests.support.billing import add_cycles, add_rates
from tests.support.book import day, make_contract


def lines(as_of, prefix):
    return [
        (each.key, str(each.due_on), each.state, each.count)
        for each in obligations(as_of=day(as_of))
        if each.key.startswith(prefix)
    ]


def test_an_installation_without_contracts_owes_no_billing(plans):
    assert lines("2025-06-10", "") == []


def test_each_month_that_no_sweep_has_covered_stays_on_the_calendar(plans):
    add_cycles(make_contract("ntt-ae-value"), "2025-04", [100, 100, 100])
    bill_due(as_of=day("2025-05-31"))

    assert lines("2025-07-10", "billing") == [
        ("billing:2025-05", "2025-05-31", "done", None),
        ("billing:2025-06", "2025-06-30", "ready", None),
        ("billing:2025-07", "2025-07-31", "ready", None),
    ]


def test_a_months_charges_are_owed_to_the_main_system_by_the_fifth_of_the_next(plans):
    add_cycles(make_contract("ntt-ae-value"), "2025-04", [100])
    (run,) = bill_due(as_of=day("2025-05-31"))
    assert lines("2026-01-01", "hand-over") == [("hand-over:2025-05", "2025-06-05", "ready", 1)]

    mark_handed_over(run=run)

    assert lines("2025-06-01", "hand-over") == [("hand-over:2025-05", "2025-06-05", "done", 1)]


def test_held_readings_are_one_blocked_line_until_the_missing_figure_is_entered(
    plans, admin_client
):
    add_cycles(make_contract("ishizue"), "2025-04", [100, 100])
    bill_due(as_of=day("2025-06-10"))
    assert lines("2025-06-10", "holds") == [("holds:no_trading_fee", "2025-05-31", "blocked", 2)]
    links = {each.link for each in obligations(as_of=day("2025-06-10"))}
    assert {admin_client.get(link).status_code for link in links} == {200}

    add_rates()
    bill_due(as_of=day("2025-06-10"))

    assert lines("2025-06-10", "holds") == []
