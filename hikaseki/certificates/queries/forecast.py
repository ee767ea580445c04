"""The green kWh that a holder's contracts have still to be billed for in a year.

Contracts whose charges and readings cover the same days are forecast together.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import lru_cache, partial
from operator import itemgetter
from typing import Any, NamedTuple, cast

from django.db.models import BigIntegerField, Q
from django.db.models.functions import Cast, Round

from hikaseki.billing.models import Charge, Reading
from hikaseki.billing.rules.inputs import VolumeTerms
from hikaseki.billing.rules.pricing import quantities
from hikaseki.certificates.queries.demand import Part, Promises
from hikaseki.certificates.rules.forecast import Method, Unbilled, estimates, unbilled_days
from hikaseki.certificates.rules.promises import Promise
from hikaseki.contracts.models import Contract, ContractTerms, Holder, Plan, Suspension
from hikaseki.contracts.rules.metering import MeteringDays
from hikaseki.contracts.rules.vocabulary import VolumeRule, YearRule
from hikaseki.core._dated import dated_fact
from hikaseki.core._numpy import np
from hikaseki.core._packed import packed, packed_small, unpack_periods, unpack_small
from hikaseki.core._processes import read_side_by_side
from hikaseki.core.bulk import chunked
from hikaseki.core.periods import Period

# A year of their rows can be sorted in the memory that PostgreSQL allows by default.
_CONTRACTS_AT_ONCE = 3_000
_NONE = Decimal(0)
# By plan id and contract id, which is None for the whole plan's.
_Suspensions = dict[tuple[int, int | None], tuple[Period, ...]]


@dataclass
class Forecast:
    parts: list[Part] = field(default_factory=list)
    kwh_by_method: Counter[Method] = field(default_factory=Counter)
    # A contract counts under each method that it needed.
    contracts_by_method: Counter[Method] = field(default_factory=Counter)


class _LikeContracts(NamedTuple):
    """Contracts on one plan with the same days to be billed."""

    plan: Plan
    metering_days: MeteringDays
    unbilled: Sequence[Unbilled]
    site_of: dict[int, int]

    @property
    def counts_backup(self) -> bool:
        return self.plan.on(self.unbilled[-1].days.start).volume_rule == VolumeRule.RATIO_OR_FIXED

    @property
    def takes_ratio(self) -> bool:
        return any(_takes_ratio(self.plan.on(span.days.start)) for span in self.unbilled)


def forecast(*, holder: Holder, promises: Promises) -> Forecast:
    """Every day of the year that has no charge, whether it is past or still to come."""
    plans, window = Plan.objects.filter(holder=holder).in_bulk(), _window(promises.year)
    suspended: _Suspensions = defaultdict(tuple)
    for each in Suspension.objects.filter(plan__holder=holder):
        suspended[each.plan_id, each.contract_id] += (each.period,)
    contracts = Contract.objects.filter(
        Q(last_day=None) | Q(last_day__gte=window.start),
        plan__in=list(plans),
        first_day__lt=window.end,
        is_void=False,
    )
    chunks = list(chunked(sorted(contracts.values_list("pk", flat=True)), _CONTRACTS_AT_ONCE))
    result = Forecast()
    for found in read_side_by_side(partial(_of_chunk, promises, plans, suspended), chunks):
        result.parts += found.parts
        result.kwh_by_method.update(found.kwh_by_method)
        result.contracts_by_method.update(found.contracts_by_method)
    return result


def _window(year: int) -> Period:
    """Holds the plan year under every rule and metering day."""
    return Period(date(year, 3, 1), date(year + 1, 5, 1))


def _of_chunk(
    promises: Promises, plans: dict[int, Plan], suspended: _Suspensions, ids: list[int]
) -> Forecast:
    classes = list(_unbilled(ids, promises.year, plans, suspended))
    readings = {
        backup: _readings([c for c in classes if c.counts_backup == backup], promises.year, backup)
        for backup in (False, True)
    }
    terms = defaultdict(list)
    for contract, *version in ContractTerms.objects.filter(
        contract__among=[pk for like in classes if like.takes_ratio for pk in like.site_of]
    ).values_list("contract", "starts_on", "ratio", "fixed_kwh"):
        terms[contract].append(version)
    result = Forecast()
    for like in classes:
        of_site = readings[like.counts_backup]
        by_periods: dict[str, dict[int, str]] = defaultdict(dict)
        for contract, site in like.site_of.items():
            periods, kwh = of_site[site]
            by_periods[periods][contract] = kwh
        days = [span.days.start for span in like.unbilled]
        for periods, kwh_of in by_periods.items():
            methods, green = zip(*_estimated(like, periods, kwh_of, terms), strict=True)
            result.contracts_by_method.update(dict.fromkeys(methods, len(kwh_of)))
            for method, of_span in zip(methods, green, strict=True):
                result.kwh_by_method[method] += sum(of_span)
            for contract, by_span in zip(kwh_of, zip(*green, strict=True), strict=True):
                result.parts += _parts(promises, contract, like.plan.pk, days, by_span)
    return result


def _unbilled(
    ids: list[int], year: int, plans: dict[int, Plan], suspended: _Suspensions
) -> Iterator[_LikeContracts]:
    window = _window(year)
    charges = Charge.objects.filter(
        kind=Charge.Kind.OPTION, first_day__range=(date(year, 1, 1), window.last_day)
    )
    charged = packed_small(charges, "covered_days", by="contract", ids=ids)
    contracts = Contract.objects.filter(pk__among=ids).values_list(
        "pk", "site", "plan", "site__metering_day", "site__later_changes", "first_day", "last_day"
    )
    alike: dict[tuple[Any, ...], dict[int, int]] = defaultdict(dict)
    for pk, site, plan, day, changes, first_day, last_day in contracts:
        life = max(first_day, window.start), min(last_day or date.max, window.end)
        alike[plan, day, changes, life, charged[pk], suspended.get((plan, pk), ())][pk] = site
    for (plan, day, changes, life, lines, own), site_of in alike.items():
        metering_days = dated_fact("metering_day", day, changes) if changes else day
        if unbilled := unbilled_days(
            rule=YearRule(plans[plan].year_rule),
            year=year,
            metering_day=metering_days,
            life=Period.inclusive(*life),
            charged=_not_reversed(lines),
            suspended=suspended.get((plan, None), ()) + own,
        ):
            yield _LikeContracts(plans[plan], metering_days, unbilled, site_of)


@lru_cache(maxsize=4096)
def _not_reversed(lines: str) -> tuple[Period, ...]:
    net: Counter[Period] = Counter()
    for period, days in unpack_small(lines):
        net[period] += days
    return tuple(period for period, days in net.items() if days)


def _readings(
    classes: list[_LikeContracts], year: int, with_backup: bool
) -> dict[int, tuple[str, str]]:
    """By site, its readings' periods and whole kWh, packed."""
    kwh: Any = Cast(Round("kwh"), BigIntegerField())
    if with_backup:
        kwh += Cast(Round("backup_kwh"), BigIntegerField())
    rows = Reading.objects.filter(last_day__range=(date(year - 1, 3, 1), date(year + 1, 5, 31)))
    sites = [site for like in classes for site in like.site_of.values()]
    return packed(rows, kwh, by="site", ids=sites)


def _estimated(
    like: _LikeContracts, periods: str, kwh_of: dict[int, str], terms: dict[int, list[list[Any]]]
) -> Iterator[tuple[Method, list[int]]]:
    """For each span, its method and each contract's green kWh. They share their reading dates."""
    readings: list[tuple[Period, Any]] = []
    if periods:
        table = np.fromstring(",".join(kwh_of.values()), np.int64, sep=",").reshape(len(kwh_of), -1)
        readings = sorted(zip(unpack_periods(periods), table.T, strict=True), key=itemgetter(0))
    # The rule's arithmetic takes a column of kWh as it takes one site's.
    for span, usage, method in estimates(like.unbilled, readings, like.metering_days):
        kwh = cast(Any, usage).tolist() if readings else [usage] * len(kwh_of)
        if _takes_ratio(plan := like.plan.on(span.days.start)):
            pairs = zip(kwh_of, kwh, strict=True)
            kwh = [_green_kwh(plan, terms[contract], span, used) for contract, used in pairs]
        yield method, kwh


def _takes_ratio(plan: Plan) -> bool:
    return VolumeRule(plan.volume_rule).takes_ratio


def _green_kwh(plan: Plan, terms: list[list[Any]], span: Unbilled, usage: int) -> int:
    """By billing's own rule, under the terms in force on the span's first day."""
    begun = [version for version in terms if version[0] <= span.days.start]
    _, ratio, fixed_kwh = begun[-1] if begun else terms[0] if terms else (None, None, None)
    days = span.days.days
    day_counts = (days, days, span.cycle_days, days)
    volume = VolumeTerms(plan.volume_rule, plan.kwh_rounding, ratio, fixed_kwh, None, *day_counts)
    return quantities(volume, Decimal(usage), _NONE).green_kwh


def _parts(
    promises: Promises, contract: int, plan: int, days: list[date], kwh: Sequence[int]
) -> list[Part]:
    """A contract's kWh of the spans that start on those days, by promise."""
    if contract not in promises.changing:
        promise = promises.on(days[0], contract=contract, plan=plan)
        return [Part(contract, plan, promise, total)] if (total := sum(kwh)) else []
    by_promise: Counter[Promise] = Counter()
    for day, more in zip(days, kwh, strict=True):
        by_promise[promises.on(day, contract=contract, plan=plan)] += more
    return [Part(contract, plan, *each) for each in (+by_promise).items()]
