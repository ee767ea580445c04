import os
import random
import subprocess
import sys
from collections import Counter
from datetime import date
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hikaseki.certificates.rules._groups_and_pools import Group, Stock
from hikaseki.certificates.rules.apportion import apportion
from hikaseki.certificates.rules.promises import (
    Designations,
    PlanTiers,
    Standing,
    Traits,
    promise_of,
)
from hikaseki.certificates.rules.purchase import least_purchase
from hikaseki.certificates.rules.solver import solve

VALUE = PlanTiers("tracked_renewable", "renewable", "j_credit", takes_designations=True)
SOLAR = Traits("fit", "S", "solar", "茨城県", 2019)
WIND = Traits("non_fit", "W", "wind", "北海道", 2010)
LOCAL = Traits("fit", "O", "biomass", "沖縄県", 2021)
UNTRACKED = Traits("fit")
CREDIT = Traits("j_credit")
TRAITS = [SOLAR, SOLAR._replace(kind="non_fit"), WIND, LOCAL, UNTRACKED, CREDIT]
TRAITS.append(Traits("non_renewable"))


def value(**designations):
    return promise_of(VALUE, Designations(**designations), 2025)


def plain(*tiers):
    return promise_of(PlanTiers(*tiers), Designations(), 2025)


PROMISES = [
    value(),
    value(non_fit_only=True),
    value(facility_code="S"),
    value(facility_code="S", non_fit_only=True),
    value(source_type="wind", max_facility_age=15),
    plain("tracked_renewable", "renewable", "non_renewable"),
    plain("renewable", "", "non_renewable"),
    plain("renewable"),
    plain("local_renewable", "renewable", "non_renewable", "沖縄県"),
]


def groups_of(*demands):
    """Each demand is a promise, a contract and kWh."""
    groups = {}
    for promise, contract, kwh in demands:
        groups.setdefault(promise, Counter())[contract] += kwh
    return [Group(promise, list(kwh), list(kwh.values())) for promise, kwh in groups.items()]


def stock_of(*lots):
    return [Stock(f"L{place:05}", *lot) for place, lot in enumerate(lots)]


def by_lot(solution):
    kwh = Counter()
    for contract, shares in solution.by_contract.items():
        for lot, _, amount in shares:
            kwh[contract, lot] += amount
    return kwh


def holdings_of(kwh):
    holdings = {}
    for (contract, lot), amount in kwh.items():
        holdings.setdefault(contract, []).append((lot, amount))
    return holdings


def score(kwh_in):
    named, promised, _, last_resort = kwh_in
    return named, named + promised, sum(kwh_in), -last_resort


def score_of(solution):
    shares = [share for shares in solution.by_contract.values() for share in shares]
    return score([sum(kwh for _, each, kwh in shares if each == s) for s in Standing])


def every_outcome(groups, stock, held):
    """Tries each lot, or none, for each kWh in turn. Gives kWh by standing and cover by group."""
    closed = [key for key in held if not stock[key[1]].is_open]
    start = ([lot.kwh for lot in stock], [held[key] for key in closed], [0] * 4, [0] * len(groups))
    states = {tuple(map(tuple, start))}

    def bump(numbers, place, by):
        return (*numbers[:place], numbers[place] + by, *numbers[place + 1 :])

    for index, group in enumerate(groups):
        options = [(n, group.promise.standing_of(lot.traits)) for n, lot in enumerate(stock)]
        for contract in Counter(dict(zip(group.contracts, group.kwh, strict=True))).elements():
            for free, keepable, kwh_in, cover in list(states):
                for lot, standing in options:
                    left = keepable
                    if (contract, lot) in closed:
                        left = bump(keepable, closed.index((contract, lot)), -1)
                    elif not stock[lot].is_open:
                        continue
                    if standing is not None and free[lot] and -1 not in left:
                        gained = bump(kwh_in, standing, 1), bump(cover, index, 1)
                        states.add((bump(free, lot, -1), left, *gained))
    return {state[2:] for state in states}


def assert_conserved(solution, groups, stock, held):
    used, received, wanted = Counter(), Counter(), Counter()
    for (contract, lot), kwh in by_lot(solution).items():
        assert kwh > 0
        assert stock[lot].is_open or kwh <= held[contract, lot]
        used[lot] += kwh
        received[contract] += kwh
    for group in groups:
        wanted.update(dict(zip(group.contracts, group.kwh, strict=True)))
    assert all(kwh <= stock[lot].kwh for lot, kwh in used.items())
    assert received <= wanted
    assert score_of(solution) == score([sum(each) for each in zip(*solution.by_group, strict=True)])
    for contract, shares in solution.by_contract.items():
        promises = [group.promise for group in groups if contract in group.contracts]
        for lot, standing, _ in shares:
            assert standing in {promise.standing_of(stock[lot].traits) for promise in promises}


def demands(most, size):
    one = st.tuples(st.sampled_from(PROMISES), st.integers(1, size), st.integers(1, most))
    return st.lists(one, min_size=1, max_size=size)


def lots(most, size):
    return st.lists(st.tuples(st.sampled_from(TRAITS), st.integers(0, most)), max_size=size)


@settings(max_examples=200)
@given(demands(3, 4), lots(3, 4))
def test_a_small_allocation_equals_the_brute_force_optimum(demand, supply):
    groups, stock = groups_of(*demand), stock_of(*supply)
    solution = solve(groups, stock, {})
    assert_conserved(solution, groups, stock, Counter())
    assert score_of(solution) == max(score(each) for each, _ in every_outcome(groups, stock, {}))


@settings(max_examples=200)
@given(demands(3, 4), lots(3, 3), st.data())
def test_a_reallocation_with_expired_lots_equals_the_brute_force_optimum(demand, supply, data):
    held = by_lot(solve(groups_of(*demand), stock_of(*supply), {}))
    groups = groups_of(*data.draw(demands(3, 2)), *demand[1:])
    stock = [
        lot._replace(is_open=data.draw(st.booleans()))
        for lot in stock_of(*supply, *data.draw(lots(2, 1)))
    ]
    solution = solve(groups, stock, holdings_of(held))
    assert_conserved(solution, groups, stock, held)
    assert score_of(solution) == max(score(each) for each, _ in every_outcome(groups, stock, held))


@settings(max_examples=100)
@given(demands(3, 4), lots(3, 4))
def test_no_optimum_could_cover_the_worst_placed_group_better(demand, supply):
    groups, stock = groups_of(*demand), stock_of(*supply)
    outcomes = every_outcome(groups, stock, {})
    best = max(score(kwh_in) for kwh_in, _ in outcomes)
    scale = 10**6
    solution = solve(
        groups_of(*((promise, contract, kwh * scale) for promise, contract, kwh in demand)),
        [lot._replace(kwh=lot.kwh * scale) for lot in stock],
        {},
    )

    def shares(cover):
        return [Fraction(kwh, sum(group.kwh)) for kwh, group in zip(cover, groups, strict=True)]

    worst = min(shares([sum(kwh_in) for kwh_in in solution.by_group])) / scale
    best_worst = max(min(shares(cover)) for kwh_in, cover in outcomes if score(kwh_in) == best)
    assert worst >= best_worst - Fraction(1, 1000)


@settings(max_examples=100)
@given(demands(10**12, 12), lots(10**12, 10))
def test_each_tier_is_shared_in_proportion_and_solving_again_moves_nothing(demand, supply):
    groups = groups_of(*((promise, n, kwh) for n, (promise, _, kwh) in enumerate(demand)))
    stock = stock_of(*supply)
    solution = solve(groups, stock, {})
    assert_conserved(solution, groups, stock, Counter())
    for group, totals in zip(groups, solution.by_group, strict=True):
        for contract, kwh in zip(group.contracts, group.kwh, strict=True):
            for standing in Standing:
                got = sum(n for _, s, n in solution.by_contract.get(contract, ()) if s == standing)
                assert abs(got - Fraction(totals[standing] * kwh, sum(group.kwh))) <= 2
    assert by_lot(solve(groups, stock, holdings_of(by_lot(solution)))) == by_lot(solution)


@settings(max_examples=100)
@given(demands(1000, 6), lots(1000, 6))
def test_buying_the_least_purchase_keeps_every_promise_and_a_kwh_less_does_not(demand, supply):
    groups = groups_of(*demand)
    purchase = least_purchase(groups, stock_of(*supply), {})
    bought = [(next(filter(each.accepts, TRAITS)), kwh) for each, kwh in purchase.items()]

    def all_kept(extra):
        totals = solve(groups, stock_of(*supply, *extra), {}).by_group
        return all(
            kwh_in[Standing.NAMED if group.promise.named else Standing.PROMISED] == sum(group.kwh)
            for group, kwh_in in zip(groups, totals, strict=True)
        )

    assert all_kept(bought)
    for place, (traits, kwh) in enumerate(bought):
        assert not all_kept([*bought[:place], (traits, kwh - 1), *bought[place + 1 :]])


def test_a_named_facility_goes_to_its_contract_even_at_the_cost_of_another_promise():
    groups = groups_of((value(facility_code="W"), 1, 100), (value(non_fit_only=True), 2, 100))
    solution = solve(groups, stock_of((WIND, 100), (SOLAR, 100)), {})
    assert solution.by_contract == {
        1: [(0, Standing.NAMED, 100)],
        2: [(1, Standing.SUBSTITUTE, 100)],
    }


def test_a_named_facilitys_lot_that_fails_another_designation_is_only_a_substitute():
    groups = groups_of((value(facility_code="S", non_fit_only=True), 1, 100))
    assert solve(groups, stock_of((SOLAR, 100), (WIND, 70)), {}).by_group == [[0, 70, 30, 0]]


def test_contracts_that_name_one_facility_share_it_and_the_rest_is_still_as_promised():
    groups = groups_of(
        (value(facility_code="W"), 1, 3000), (value(facility_code="W", source_type="wind"), 2, 1000)
    )
    stock = stock_of((WIND, 1000), (WIND._replace(facility_code="X"), 9000))
    assert solve(groups, stock, {}).by_group == [[750, 2250, 0, 0], [250, 750, 0, 0]]


@pytest.mark.parametrize("unit", [1, 10**8])
def test_groups_of_any_size_carry_a_shortage_evenly(unit):
    sizes = [1000 * unit + 37 * n * n * unit for n in range(60)]
    groups = groups_of(*((value(max_facility_age=9 + n), n, kwh) for n, kwh in enumerate(sizes)))
    solution = solve(groups, stock_of((SOLAR, sum(sizes) * 613 // 1000)), {})
    for kwh_in, kwh in zip(solution.by_group, sizes, strict=True):
        assert sum(kwh_in) / kwh == pytest.approx(0.613, abs=0.002)


def test_where_goals_tie_the_lot_that_expires_sooner_and_then_the_plainer_one_goes_first():
    june, may = date(2026, 6, 30), date(2026, 5, 31)
    stock = stock_of((WIND, 10, june), (SOLAR, 10, june), (UNTRACKED, 10, june), (WIND, 10, may))
    solution = solve(groups_of((plain("renewable"), 1, 25)), stock, {})
    assert by_lot(solution) == {(1, 3): 10, (1, 2): 10, (1, 1): 5}


def test_each_contract_gets_few_facilities():
    stock = stock_of(*((SOLAR._replace(facility_code=f"F{n % 20}"), 250) for n in range(80)))
    solution = solve(groups_of(*((value(), n, 300) for n in range(60))), stock, {})
    for shares in solution.by_contract.values():
        assert len({stock[lot].traits.facility_code for lot, _, _ in shares}) <= 2


@pytest.mark.parametrize("corrected", [1, 250, 350, 900])
def test_with_stock_to_spare_a_correction_moves_no_other_contracts_kwh(corrected):
    stock = stock_of(*((traits, 700) for traits in TRAITS[:4] * 3))
    demand = [(PROMISES[n % 3], n, 300) for n in range(12)]
    before = by_lot(solve(groups_of(*demand), stock, {}))
    demand[0] = (PROMISES[0], 0, corrected)
    after = by_lot(solve(groups_of(*demand), stock, holdings_of(before)))
    assert {contract for contract, _ in (before - after) + (after - before)} == {0}
    assert (before - after).total() == max(300 - corrected, 0)


@pytest.mark.parametrize("seed", range(12))
def test_solving_again_moves_nothing_when_contracts_are_in_several_groups(seed):
    chance = random.Random(seed)
    demand = [(chance.choice(PROMISES), n // 2, chance.randint(1, 5000)) for n in range(30)]
    groups = groups_of(*demand)
    stock = stock_of(*((chance.choice(TRAITS), chance.randint(1, 15_000)) for _ in range(8)))
    first = solve(groups, stock, {})
    assert by_lot(solve(groups, stock, holdings_of(by_lot(first)), first.splits)) == by_lot(first)


def random_solution():
    chance = random.Random(7)
    demand = [(chance.choice(PROMISES), n, chance.randint(1, 900)) for n in range(80)]
    supply = [(chance.choice(TRAITS), chance.randint(1, 900)) for _ in range(70)]
    return sorted(by_lot(solve(groups_of(*demand), stock_of(*supply), {})).items())


def test_another_process_gives_the_same_result():
    program = f"import runpy; print(runpy.run_path({__file__!r})['random_solution']())"
    printed = subprocess.check_output(
        [sys.executable, "-c", program], env={**os.environ, "PYTHONHASHSEED": "1"}, text=True
    )
    assert printed.strip() == str(random_solution())


@pytest.mark.parametrize("unit", [1, 10**15])
def test_shares_are_exact_even_where_their_products_pass_64_bits(unit):
    weights, none = [3 * unit, 3 * unit, 3 * unit, 9 * unit], [0] * 4
    most = [*weights[:3], unit]
    shares = apportion(4 * unit + 1, weights, least=none, most=most, before=[0, 0, 2 * unit, 0])
    assert shares == [unit, unit, unit + 1, unit]
