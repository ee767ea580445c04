"""When a customer's yearly certificate fee is billed, and with which line."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from hikaseki.billing.rules.lines import Line
from hikaseki.contracts.rules.metering import (
    MeteringDays,
    cycle_holding,
    cycle_period,
    plan_year_period,
)
from hikaseki.contracts.rules.vocabulary import YearRule
from hikaseki.core.periods import Month, Period


class Carrier(NamedTuple):
    """The contract and days under which a fee appears on the bill."""

    contract_id: int
    first_day: date
    last_day: date
    cycle: date
    read_on: date
    left_early: bool


class FeeContract(NamedTuple):
    """One of the customer's contracts on the plan."""

    contract_id: int
    metering_day: MeteringDays
    supplied: list[Period]
    # Its live charges of the year.
    lines: list[Line]


@lru_cache(maxsize=1024)
def final_cycle(rule: YearRule, plan_year: int, metering_day: MeteringDays) -> Month:
    return cycle_holding(plan_year_period(rule, plan_year, metering_day).last_day, metering_day)


def fee_decided_on(rule: YearRule, plan_year: int) -> date:
    """The day whose pricing rules say whether a year has a fee: the 1st of its last cycle."""
    return final_cycle(rule, plan_year, 1).first_day


def fee_due_on(rule: YearRule, line: Line, metering_day: MeteringDays) -> date:
    """The first day on which this charge can bring the fee with it."""
    cycle = final_cycle(rule, line.plan_year, metering_day)
    if line.cycle == cycle.first_day:
        return line.read_on
    return cycle_period(cycle, metering_day).end


def first_year_end(memberships: Sequence[FeeContract], rule: YearRule, plan_year: int) -> date:
    """The first metering date that closes the year for one of the customer's sites."""
    return min(plan_year_period(rule, plan_year, member.metering_day).end for member in memberships)


def carrier_of(
    memberships: Sequence[FeeContract], *, rule: YearRule, plan_year: int, read_through: date
) -> Carrier | None:
    """The first charged reading of the year's final cycle or, for a customer who left before it,
    that cycle's nominal days. None while the one is awaited or the other has not ended.
    """
    readings, nominal = [], []
    for member in memberships:
        cycle = final_cycle(rule, plan_year, member.metering_day)
        days = cycle_period(cycle, member.metering_day)
        readings += [
            Carrier(
                member.contract_id, line.first_day, line.last_day, line.cycle, line.read_on, False
            )
            for line in member.lines
            if line.cycle == cycle.first_day
        ]
        charged_through = max((line.last_day for line in member.lines), default=date.min)
        # A drifted February reading can take in the last days of a contract that ends in March.
        awaited = any(
            piece.overlap(days) and piece.last_day > charged_through for piece in member.supplied
        )
        carrier = Carrier(
            member.contract_id, days.start, days.last_day, cycle.first_day, days.end, True
        )
        nominal.append((awaited, charged_through, carrier))
    if readings:
        return min(readings, key=lambda carrier: (carrier.read_on, carrier.contract_id))
    awaited, _, last_to_leave = max(nominal)
    return None if awaited or last_to_leave.read_on > read_through else last_to_leave


# Released name.
Membership = FeeContract
