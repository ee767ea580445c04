"""Which contracts a shortfall can be notified to, and by how much they are expected to be short."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from hikaseki.certificates.choices import Doubt
from hikaseki.certificates.models import (
    Allocation,
    Coverage,
    DecisionNotToNotify,
    ShortfallDeclaration,
)
from hikaseki.certificates.queries._doubts import doubts_about
from hikaseki.certificates.queries.allocations import latest_allocation
from hikaseki.certificates.queries.freshness import out_of_date_reasons
from hikaseki.certificates.queries.position import forecast_shortfalls
from hikaseki.contracts.models import Contract, Holder, Plan
from hikaseki.contracts.rules.metering import plan_year_period
from hikaseki.contracts.rules.vocabulary import YearRule
from hikaseki.core._scoping import seeing_as, visible
from hikaseki.core.bulk import chunked
from hikaseki.core.errors import Refusal
from hikaseki.core.periods import Period, fiscal_year
from hikaseki.core.text import fold

CHUNK = 500
LARGEST_ESTIMATE_KWH = 10**12


@dataclass(frozen=True)
class ShortContract:
    contract: Contract
    kwh: int
    # What it was last told, if anything.
    declared: ShortfallDeclaration | None


def settling_plans() -> QuerySet[Plan]:
    return Plan.objects.filter(shortfall_premium__isnull=False)


def settling_contracts() -> QuerySet[Contract]:
    return Contract.objects.filter(
        plan__in=list(settling_plans()), opts_out_of_settlement=False, is_void=False
    ).select_related("plan", "site", "customer")


def days_in_year(contract: Contract, year: int) -> Period | None:
    rule = YearRule(contract.plan.year_rule)
    return plan_year_period(rule, year, contract.site.metering_days).overlap(contract.period)


def short_contracts(*, year: int, as_of: date, from_forecast: bool = False) -> list[ShortContract]:
    """The contracts left short by the latest allocation or by the forecast, by number."""
    expected: dict[int, int] = {}
    for holder in _settling_holders():
        if from_forecast:
            expected |= forecast_shortfalls(holder=holder, year=year, as_of=as_of)
        elif allocation := latest_allocation(holder=holder, year=year):
            short = allocation.coverages.filter(shortfall_kwh__gt=0, plan__in=settling_plans())
            expected.update(short.values_list("contract_id", "shortfall_kwh"))
    return _described(expected, year)


def undecided_shortfalls(*, year: int) -> QuerySet[Coverage]:
    """Contracts left short by a confirmed allocation, with neither a notice nor a decision."""
    plans = list(settling_plans())
    short = Allocation.objects.current().filter(
        year=year, groups__plan__in=plans, groups__shortfall_kwh__gt=0
    )
    own = {"contract": OuterRef("contract"), "year": year}
    decided = DecisionNotToNotify.objects.filter(
        **own, shortfall_kwh__gte=OuterRef("shortfall_kwh")
    )
    return Coverage.objects.filter(
        ~Exists(ShortfallDeclaration.objects.filter(**own)),
        ~Exists(decided),
        allocation__in=set(short.values_list("pk", flat=True)),
        plan__in=plans,
        shortfall_kwh__gt=0,
        contract__opts_out_of_settlement=False,
    )


def undecided_contracts(*, year: int) -> list[ShortContract]:
    expected = undecided_shortfalls(year=year).values_list("contract", "shortfall_kwh")
    return _described(dict(expected), year)


def allocation_warnings(*, year: int, as_of: date) -> list[str]:
    """Why the latest allocation may mislead about who is short."""
    warnings = []
    for holder in _settling_holders():
        allocation = latest_allocation(holder=holder, year=year)
        if allocation is None:
            reasons = [_("Fiscal %(year)s has not been allocated.") % {"year": year}]
        else:
            reasons = out_of_date_reasons(allocation=allocation, as_of=as_of)
        warnings += [f"{holder}: {reason}" for reason in reasons]
    return warnings


def chosen_shortfalls(
    *,
    year: int,
    as_of: date,
    numbers: Sequence[str] = (),
    from_forecast: bool = False,
    own_estimate_kwh: int | None = None,
    user: Any = None,
) -> list[ShortContract]:
    """The contracts named, or all the user's that are short. Refuses any that cannot be told."""
    allocated = any(latest_allocation(holder=holder, year=year) for holder in _settling_holders())
    if not numbers:
        if own_estimate_kwh is not None:
            raise Refusal(_("Name the contracts that your own estimate is for."))
        if not (allocated or from_forecast):
            raise Refusal(
                _("Fiscal %(year)s has no allocation. Name contracts, or use the forecast.")
                % {"year": year}
            )
        with seeing_as(user):
            everyone = short_contracts(year=year, as_of=as_of, from_forecast=from_forecast)
        if not from_forecast:
            _refuse_stale(everyone, year, as_of)
        return everyone

    named = _named_contracts(numbers, year, user)
    if own_estimate_kwh is not None:
        return _described(dict.fromkeys(named, own_estimate_kwh), year)
    found = {
        short.contract.pk: short
        for short in short_contracts(year=year, as_of=as_of, from_forecast=from_forecast)
    }
    if not from_forecast:
        _refuse_stale([found[pk] for pk in named if pk in found], year, as_of)
    may_yet_be_short = not allocated or as_of < fiscal_year(year).end
    if may_yet_be_short and not from_forecast and not named.keys() <= found.keys():
        forecast = short_contracts(year=year, as_of=as_of, from_forecast=True)
        found = {short.contract.pk: short for short in forecast} | found
    if covered := [number for pk, number in named.items() if pk not in found]:
        raise Refusal(
            _("No shortfall is expected for %(contracts)s. Give your own estimate to notify it.")
            % {"contracts": ", ".join(covered)}
        )
    return [found[pk] for pk in named]


def _refuse_stale(shorts: Sequence[ShortContract], year: int, as_of: date) -> None:
    """The notice cannot be taken back, so it states no figure that is known to be overtaken."""
    is_over = as_of >= fiscal_year(year).end
    stale = []
    for holder in _settling_holders():
        if (allocation := latest_allocation(holder=holder, year=year)) is None:
            continue
        own = (short.contract for short in shorts if short.contract.plan.holder_id == holder.pk)
        for chunk in chunked(own, CHUNK):
            doubts = doubts_about(allocation=allocation, contracts=chunk, as_of=as_of)
            for contract in chunk:
                found = doubts[contract.pk]
                # During the year every month adds kWh, and the notice is only an estimate.
                has_moved = found.kwh_change != 0 if is_over else found.kwh_change < 0
                if has_moved or found.days.keys() & {Doubt.WITHDRAWN_LOT, Doubt.FREE_STOCK}:
                    stale.append(contract.number)
    if stale:
        raise Refusal(
            _(
                "The kWh or certificates of %(count)s contracts have changed since the allocation "
                "(%(contracts)s). Bill and allocate again, or give your own estimate."
            )
            % {"count": len(stale), "contracts": ", ".join(stale[:10])}
        )


def _settling_holders() -> QuerySet[Holder]:
    return Holder.objects.filter(plans__in=settling_plans()).distinct()


def _named_contracts(numbers: Sequence[str], year: int, user: Any) -> dict[int, str]:
    named, problems = {}, []
    contracts = visible(Contract.objects.select_related("plan", "site"), user)
    for chunk in chunked(sorted({fold(number) for number in numbers}), CHUNK):
        known = contracts.in_bulk(chunk, field_name="number")
        for number in chunk:
            if problem := _why_not_notifiable(known.get(number), year):
                problems.append(f"{number}: {problem}")
            else:
                named[known[number].pk] = number
    if problems:
        raise Refusal("\n".join(problems))
    return named


def _why_not_notifiable(contract: Contract | None, year: int) -> str:
    if contract is None:
        return _("There is no such contract.")
    if contract.plan.shortfall_premium is None:
        return _("Its plan has no shortfall settlement.")
    if contract.opts_out_of_settlement:
        return _("The contract has opted out of shortfall settlement.")
    if days_in_year(contract, year) is None:
        return _("The contract is not in force in fiscal %(year)s.") % {"year": year}
    return ""


def _described(expected: dict[int, int], year: int) -> list[ShortContract]:
    found = []
    for ids in chunked((pk for pk, kwh in expected.items() if kwh > 0), CHUNK):
        told = ShortfallDeclaration.objects.current().filter(year=year, contract__in=ids)
        declared = {declaration.contract_id: declaration for declaration in told}
        found += [
            ShortContract(contract, expected[contract.pk], declared.get(contract.pk))
            for contract in settling_contracts().filter(pk__in=ids)
        ]
    return sorted(found, key=lambda short: short.contract.number)
