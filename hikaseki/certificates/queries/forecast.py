"""The green kWh that a holder's contracts have still to be billed for in a year."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Q, Sum

from hikaseki.billing.models import Charge, Reading
from hikaseki.billing.rules.inputs import VolumeTerms
from hikaseki.billing.rules.pricing import quantities
from hikaseki.certificates.queries.demand import Part, Promises
from hikaseki.certificates.rules.forecast import Method, Unbilled, estimates, unbilled_days
from hikaseki.contracts.models import Contract, ContractTerms, Holder, Plan, Suspension
from hikaseki.contracts.rules.metering import MeteringDays
from hikaseki.contracts.rules.vocabulary import VolumeRule, YearRule
from hikaseki.core._dated import dated_fact
from hikaseki.core.bulk import chunked
from hikaseki.core.exact import whole
from hikaseki.core.periods import Period

_CONTRACTS_AT_ONCE = 2_000
_NONE = Decimal(0)


@dataclass
class Forecast:
    parts: list[Part] = field(default_factory=list)
    kwh_by_method: Counter[Method] = field(default_factory=Counter)
    # A contract counts under each method that it needed.
    contracts_by_method: Counter[Method] = field(default_factory=Counter)


def forecast(*, holder: Holder, promises: Promises) -> Forecast:
    """Every day of the year that has no charge, whether it is past or still to come."""
    result, plans = Forecast(), Plan.objects.in_bulk()
    for chunk in chunked(_unbilled(holder, promises.year, plans), _CONTRACTS_AT_ONCE):
        readings = _readings([row.site for row, _ in chunk], promises.year)
        terms = defaultdict(list)
        for contract, *version in ContractTerms.objects.filter(
            contract__in=[row.pk for row, _ in chunk]
        ).values_list("contract", "starts_on", "ratio", "fixed_kwh"):
            terms[contract].append(version)
        for row, unbilled in chunk:
            plan = plans[row.plan].on(unbilled[-1].days.start)
            with_backup = plan.volume_rule == VolumeRule.RATIO_OR_FIXED
            known = [(days, kwh + with_backup * backup) for days, kwh, backup in readings[row.site]]
            by_promise: Counter[Any] = Counter()
            methods = set()
            for span, usage, method in estimates(unbilled, known, _metering_days(row)):
                kwh = _green_kwh(plans[row.plan].on(span.days.start), terms[row.pk], span, usage)
                by_promise[promises.on(span.days.start, contract=row.pk, plan=row.plan)] += kwh
                result.kwh_by_method[method] += kwh
                methods.add(method)
            result.contracts_by_method.update(methods)
            result.parts += (Part(row.pk, row.plan, *each) for each in (+by_promise).items())
    return result


def _unbilled(
    holder: Holder, year: int, plans: dict[int, Plan]
) -> Iterator[tuple[Any, Sequence[Unbilled]]]:
    opens, closes = date(year, 3, 1), date(year + 1, 4, 30)
    suspended = defaultdict(list)
    for each in Suspension.objects.filter(plan__holder=holder):
        suspended[each.plan_id, each.contract_id].append(each.period)
    contracts = Contract.objects.filter(
        Q(last_day=None) | Q(last_day__gte=opens),
        plan__holder=holder,
        first_day__lte=closes,
        is_void=False,
    ).values_list(
        "pk",
        "plan",
        "site",
        "site__metering_day",
        "site__later_changes",
        "first_day",
        "last_day",
        named=True,
    )
    for chunk in chunked(contracts.order_by("pk").iterator(), _CONTRACTS_AT_ONCE):
        charged = defaultdict(list)
        for contract, first, last, days in (
            Charge.objects.filter(
                contract__in=[row.pk for row in chunk],
                kind=Charge.Kind.OPTION,
                first_day__range=(date(year, 1, 1), closes),
            )
            .values_list("contract", "first_day", "last_day")
            .annotate(days=Sum("covered_days"))
        ):
            if days:
                charged[contract].append(Period.inclusive(first, last))
        for row in chunk:
            if unbilled := unbilled_days(
                rule=YearRule(plans[row.plan].year_rule),
                year=year,
                metering_day=_metering_days(row),
                life=Period.inclusive(row.first_day, row.last_day),
                charged=tuple(charged[row.pk]),
                suspended=(
                    *suspended.get((row.plan, None), ()),
                    *suspended.get((row.plan, row.pk), ()),
                ),
            ):
                yield row, unbilled


def _metering_days(row: Any) -> MeteringDays:
    day, changes = row.site__metering_day, row.site__later_changes
    return dated_fact("metering_day", day, changes) if changes else day


def _readings(sites: list[int], year: int) -> dict[int, list[tuple[Period, int, int]]]:
    rows = Reading.objects.filter(
        site__in=sites, last_day__range=(date(year - 1, 3, 1), date(year + 1, 5, 31))
    ).order_by("site_id", "last_day")
    readings = defaultdict(list)
    for site, first, last, kwh, backup in rows.values_list(
        "site", "first_day", "last_day", "kwh", "backup_kwh"
    ):
        readings[site].append((Period.inclusive(first, last), whole(kwh), whole(backup)))
    return readings


def _green_kwh(plan: Plan, terms: list[list[Any]], span: Unbilled, usage: int) -> int:
    """By billing's own rule, under the terms in force on the span's first day."""
    if not VolumeRule(plan.volume_rule).takes_ratio:
        return usage
    begun = [version for version in terms if version[0] <= span.days.start]
    _, ratio, fixed_kwh = begun[-1] if begun else terms[0] if terms else (None, None, None)
    days = span.days.days
    day_counts = (days, days, span.cycle_days, days)
    volume = VolumeTerms(plan.volume_rule, plan.kwh_rounding, ratio, fixed_kwh, None, *day_counts)
    return quantities(volume, Decimal(usage), _NONE).green_kwh
