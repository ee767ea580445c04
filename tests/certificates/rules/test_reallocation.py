from collections import Counter, defaultdict

from hypothesis import given, settings
from hypothesis import strategies as st

from hikaseki.certificates.rules._reallocation import (
    Commitments,
    PaidShortfall,
    keepable,
    reallocate,
)
from hikaseki.certificates.rules.solver import solve
from tests.certificates.rules.test_solver import (
    CREDIT,
    SOLAR,
    WIND,
    assert_conserved,
    by_lot,
    demands,
    groups_of,
    holdings_of,
    lots,
    stock_of,
    value,
)


def totals(kwh):
    found = Counter()
    for (contract, _lot), amount in kwh.items():
        found[contract] += amount
    return found


def parts_of(groups):
    parts = defaultdict(dict)
    for group in groups:
        for contract, kwh in zip(group.contracts, group.kwh, strict=True):
            parts[contract][group.promise] = kwh
    return parts


def again(old_groups, old_stock, groups, stock, *, paid=(), binds_all=True):
    """The first solution and the second."""
    first = solve(old_groups, old_stock, {})
    held, covered = holdings_of(by_lot(first)), totals(by_lot(first))
    green = {contract: sum(parts.values()) for contract, parts in parts_of(old_groups).items()}
    bound = {contract for contract in green if binds_all or contract in paid}
    commitments = Commitments(
        binds_all,
        paid={c: PaidShortfall(covered[c], green[c] - covered[c]) for c in paid},
        demand={
            group.promise: {
                c: kwh for c, kwh in zip(group.contracts, group.kwh, strict=True) if c in bound
            }
            for group in old_groups
        },
        covered={contract: covered[contract] for contract in bound},
        traits={place: lot.traits for place, lot in enumerate(old_stock)},
    )
    may_keep = keepable(groups, stock, held, {})
    return first, reallocate(
        groups, stock, held, first.splits, may_keep=may_keep, commitments=commitments
    )


@settings(max_examples=300)
@given(demands(1000, 8), lots(1500, 5), st.data())
def test_a_reallocation_overdraws_nothing_and_leaves_unchanged_contracts_what_they_had(
    demand, supply, data
):
    old_groups, old_stock = groups_of(*demand), stock_of(*supply)
    groups = groups_of(*data.draw(demands(1000, 3)), *demand[1:])
    stock = [
        lot._replace(
            is_open=data.draw(st.booleans()),
            kwh=data.draw(st.just(lot.kwh) | st.integers(0, lot.kwh)),
        )
        for lot in stock_of(*supply, *data.draw(lots(500, 2)))
    ]
    was, now = parts_of(old_groups), parts_of(groups)
    options = {
        "paid": data.draw(st.sets(st.sampled_from(sorted(was)))),
        "binds_all": data.draw(st.booleans()),
    }
    first, second = again(old_groups, old_stock, groups, stock, **options)
    assert again(old_groups, old_stock, groups, stock, **options)[1] == second
    before, after = by_lot(first), by_lot(second)
    assert_conserved(second, groups, stock, before)

    used, free = Counter(), Counter({place: lot.kwh for place, lot in enumerate(stock)})
    for (_contract, lot), kwh in before.items():
        used[lot] += kwh
    for (_contract, lot), kwh in after.items():
        free[lot] -= kwh
    for contract, parts in list(now.items()):
        had, has = (
            Counter({lot: kwh for (c, lot), kwh in each.items() if c == contract})
            for each in (before, after)
        )
        green, is_paid = sum(parts.values()), contract in options["paid"]
        if is_paid:
            paid_for = sum(was[contract].values()) - had.total()
            assert has.total() <= max(had.total(), green - paid_for)
        is_unchanged = parts == was[contract] and all(used[n] <= stock[n].kwh for n in had)
        if is_unchanged and (options["binds_all"] or is_paid):
            was_short = not is_paid and had.total() < green
            assert has == had or (was_short and has.total() > had.total())
        if has.total() < green and len(parts) == 1 and not is_paid:
            (promise,) = parts
            assert not any(
                stock[lot].is_open and promise.standing_of(stock[lot].traits) is not None
                for lot in +free
            )


def changes(old_demand, demand, old_supply, supply):
    """kWh gained or lost, by contract and lot."""
    first, second = again(
        groups_of(*old_demand), stock_of(*old_supply), groups_of(*demand), stock_of(*supply)
    )
    difference = by_lot(second)
    difference.subtract(by_lot(first))
    return {key: kwh for key, kwh in difference.items() if kwh}


FORTY = [(value(), contract, 100_000) for contract in range(40)]
SHORT = [(SOLAR, 3_200_000), (CREDIT, 400_000)]


def test_a_rise_in_a_short_year_takes_nothing_from_the_others():
    assert changes(FORTY, [(value(), 0, 100_500), *FORTY[1:]], SHORT, SHORT) == {}


def test_a_few_freed_kwh_go_to_one_contract_and_not_a_sliver_to_each():
    moved = changes(FORTY, [(value(), 0, 89_500), *FORTY[1:]], SHORT, SHORT)
    assert moved == {(0, 1): -500, (1, 1): 500}


def test_a_small_withdrawal_falls_on_one_contract():
    assert list(changes(FORTY, FORTY, SHORT, [(SOLAR, 3_199_300), SHORT[1]]).values()) == [-700]


def test_a_large_new_lot_is_shared_among_all_who_are_short():
    moved = changes(FORTY, FORTY, SHORT, [*SHORT, (WIND, 200_000)])
    assert moved == {(contract, 2): 5_000 for contract in range(40)}


def test_free_stock_raises_the_lowest_covered_share_first_across_groups():
    old = [(value(), 1, 1000), (value(source_type="solar"), 2, 1000)]
    new = [old[0], (value(source_type="solar"), 2, 2000)]
    moved = changes(old, new, [(SOLAR, 1600)], [(SOLAR, 1600), (SOLAR, 1100)])
    assert moved == {(1, 1): 100, (2, 1): 1000}


def test_a_new_designation_swaps_only_its_own_contracts_lots():
    old = [(value(), 1, 100), (value(), 2, 100)]
    new = [(value(non_fit_only=True), 1, 100), old[1]]
    moved = changes(old, new, [(SOLAR, 200)], [(SOLAR, 200), (WIND, 500)])
    assert moved == {(1, 0): -100, (1, 1): 100}
