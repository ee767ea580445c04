"""Contracts whose readings are missing or held."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import lru_cache, partial
from typing import NamedTuple

from django.db.models import Case, Exists, F, Max, Min, OuterRef, Q, QuerySet, Sum, Value, When
from django.db.models.functions import Coalesce, Greatest, Least

from hikaseki.billing.models import Charge, Hold, Reading
from hikaseki.contracts.choices import EndCause
from hikaseki.contracts.models import Contract, Plan, Suspension
from hikaseki.contracts.queries._metering_dates import SiteDates
from hikaseki.contracts.rules.metering import (
    MeteringDays,
    cycle_holding,
    cycle_period,
    cycle_start,
    metering_date_on_or_after,
    plan_year_period,
)
from hikaseki.contracts.rules.vocabulary import YearRule
from hikaseki.core._dated import Dated, dated_fact
from hikaseki.core.bulk import chunked
from hikaseki.core.periods import Period

# How long after the metering date a reading counts as late.
GRACE = timedelta(days=7)
# A reading belongs to the cycle of its middle day, so a year's edge can drift by half a cycle.
EDGE = timedelta(days=15)
_CHUNK = 5000


class Gap(NamedTuple):
    contract_id: int
    held: bool
    # Days of the year that have neither a charge nor a hold.
    missing: bool


def contracts_with_gaps(
    *, contracts: QuerySet[Contract], plan_year: int, as_of: date
) -> Iterator[Gap]:
    """Those whose green kWh for the year are incomplete, counting cycles closed by `as_of`."""
    year_rules = dict(Plan.objects.values_list("id", "year_rule"))
    paused = defaultdict(list)
    for row in Suspension.objects.all():
        paused[row.plan_id, row.contract_id].append(row.period)
    rows = contracts.filter(
        Q(last_day=None) | Q(last_day__gte=date(plan_year, 1, 1)),
        first_day__lte=date(plan_year + 1, 5, 31),
        is_void=False,
    ).values_list(
        "id",
        "plan_id",
        "site__metering_day",
        "site__later_changes",
        "first_day",
        "last_day",
        "end_cause",
    )

    for chunk in chunked(rows.order_by("id").iterator(chunk_size=_CHUNK), _CHUNK):
        of_year = Q(contract__in=[row[0] for row in chunk], plan_year=plan_year, kind="option")
        charged = {
            contract_id: (first, last, days)
            for contract_id, first, last, days in Charge.objects.filter(of_year)
            .values_list("contract_id")
            .annotate(first=Min("first_day"), last=Max("last_day"), days=Sum("covered_days"))
        }
        held = defaultdict(list)
        for contract_id, first, last in Hold.objects.filter(of_year).values_list(
            "contract_id", "first_day", "last_day"
        ):
            held[contract_id].append(Period.inclusive(first, last))

        lacking = {}
        for contract_id, plan_id, day, changes, first_day, last_day, end_cause in chunk:
            rule = YearRule(year_rules[plan_id])
            year = (rule, plan_year, dated_fact("metering_day", day, changes))
            core = _core_of_year(*year, as_of)
            ends_supply = end_cause == EndCause.MAIN_CONTRACT
            if (
                ends_supply
                and last_day
                and last_day <= as_of
                and last_day in plan_year_period(*year)
            ):
                core = Period.inclusive(min(core.start, last_day), last_day)
            lacks = partial(
                _has_missing_days,
                Period.inclusive(first_day, last_day),
                core,
                charged.get(contract_id),
            )
            excused = [
                *paused.get((plan_id, None), ()),
                *paused.get((plan_id, contract_id), ()),
                *held.get(contract_id, ()),
            ]
            if lacks(excused):
                lacking[contract_id] = (lacks, excused)
        # A reading of several cycles reaches well into the year next to its own.
        adjoining = Charge.objects.filter(
            contract__in=lacking, plan_year__in=(plan_year - 1, plan_year + 1), kind="option"
        ).filter(last_day__gte=date(plan_year, 3, 1), first_day__lt=date(plan_year + 1, 5, 1))
        for contract_id, first, last in adjoining.live().values_list(
            "contract_id", "first_day", "last_day"
        ):
            lacking[contract_id][1].append(Period.inclusive(first, last))
        missing = {key for key, (lacks, excused) in lacking.items() if lacks(excused)}
        for contract_id in sorted(missing | held.keys()):
            yield Gap(contract_id, contract_id in held, contract_id in missing)


def awaited_cycle(metering_days: MeteringDays, *, as_of: date) -> Period:
    """The latest cycle that closed at least a week ago."""
    return cycle_period(cycle_holding(as_of - GRACE, metering_days) - 1, metering_days)


def contracts_awaiting_reading(*, as_of: date) -> QuerySet[Contract]:
    """Those with no reading for their latest cycle that closed at least a week ago, and those
    whose main contract has ended with no final reading.
    """
    site_dates = SiteDates()

    def of_cycle(day_of: Callable[[Period], date]) -> Case:
        return site_dates.of(lambda days: day_of(awaited_cycle(days, as_of=as_of)))

    # The cycle's middle day, moved into the contract's own days.
    middle = of_cycle(lambda cycle: min(cycle.start + EDGE, cycle.last_day))
    probe = Least(Greatest(middle, "first_day"), Coalesce("last_day", Value(date.max)))
    lacks_final = lacks_final_reading(as_of=as_of)
    in_cycle = (Q(last_day=None) | Q(last_day__gte=F("opens"))) & Q(first_day__lt=F("closes"))
    return Contract.objects.alias(
        probe=Case(When(lacks_final, then="last_day"), default=probe),
        opens=of_cycle(lambda cycle: cycle.start),
        closes=of_cycle(lambda cycle: cycle.end - GRACE),
    ).filter(in_cycle | lacks_final, ~_is_read("probe"), is_void=False)


def lacks_final_reading(*, as_of: date) -> Q:
    """For contracts: the main contract has ended, and no reading reaches its last day."""
    return Q(end_cause=EndCause.MAIN_CONTRACT, last_day__lte=as_of) & Q(~_is_read("last_day"))


def _is_read(day: str) -> Exists:
    return Exists(
        Reading.objects.filter(
            site=OuterRef("site"), last_day__gte=OuterRef(day), first_day__lte=OuterRef(day)
        )
    )


@lru_cache(maxsize=1024)
def _core_of_year(rule: YearRule, plan_year: int, metering_day: Dated[int], as_of: date) -> Period:
    """The days that the year's readings must cover, however they drift."""
    year = plan_year_period(rule, plan_year, metering_day)
    closed = cycle_start(cycle_holding(as_of, metering_day), metering_day)
    start, end = year.start + EDGE, min(year.end, closed) - EDGE
    # The long reading across a change of metering day can move an edge by a whole cycle.
    for day, _new in metering_day.changes:
        if year.start <= day < year.start + 2 * EDGE:
            start = max(start, metering_date_on_or_after(day, metering_day))
        if year.end - 2 * EDGE <= day < year.end:
            end = min(end, day)
    return Period(start, end)


def _has_missing_days(
    life: Period, core: Period, charged: tuple[date, date, int] | None, excused: list[Period]
) -> bool:
    expected, days = core, 0
    if charged:
        first, last, days = charged
        span = Period.inclusive(first, last)
        expected = Period(min(core.start, span.start), max(core.end, span.end))
    owed = expected.overlap(life)
    return bool(owed and sum(piece.days for piece in owed.without_any(excused)) > days)
