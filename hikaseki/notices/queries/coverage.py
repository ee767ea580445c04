"""The years that the yearly notices report, and each site's year as they state it."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from django.db.models import Q
from django.utils import translation

from hikaseki.billing.models import BillingRun
from hikaseki.certificates.models import AllocatedLot, Allocation
from hikaseki.certificates.rules.vocabulary import Tier
from hikaseki.contracts.models import Contract, Plan
from hikaseki.contracts.queries._metering_dates import SiteDates
from hikaseki.contracts.rules.metering import plan_year_period
from hikaseki.contracts.rules.vocabulary import YearRule
from hikaseki.core._read_once import read_once
from hikaseki.core.bulk import chunked
from hikaseki.core.periods import add_months, fiscal_year_of
from hikaseki.notices.queries._allocated_year import AllocatedYear, allocated_year
from hikaseki.notices.rules.coverage import Cover, Plant, SiteYear


def years_to_report(*, plan: Plan, as_of: date) -> dict[int, Allocation | None]:
    """Each plan year that has customers, with its confirmed allocation if there is one."""
    allocated = {each.year: each for each in _allocations() if each.holder_id == plan.holder_id}
    covered = _ever_covered()
    years: dict[int, Allocation | None] = {
        year: each for year, each in allocated.items() if (plan.pk, year) in covered
    }
    # Years that ended before billing began here were another system's to report.
    earliest = fiscal_year_of(add_months(_first_month_billed() or as_of, -1))
    for year in range(earliest, fiscal_year_of(as_of) + 1):
        if year not in allocated and _has_contracts(plan, year):
            years[year] = None
    return dict(sorted(years.items()))


@read_once
def _allocations() -> list[Allocation]:
    return list(Allocation.objects.current())


@read_once
def _ever_covered() -> set[tuple[int, int]]:
    """The plans and years of every confirmed allocation."""
    groups = Allocation.objects.confirmed().values_list("groups__plan", "year")
    return set(groups.order_by().distinct())


@read_once
def _first_month_billed() -> date | None:
    return BillingRun.objects.order_by("month").values_list("month", flat=True).first()


def _has_contracts(plan: Plan, year: int) -> bool:
    rule, site_dates = YearRule(plan.year_rule), SiteDates()
    opens = site_dates.of(lambda days: plan_year_period(rule, year, days).start)
    closes = site_dates.of(lambda days: plan_year_period(rule, year, days).end)
    in_year = Q(first_day__lt=closes) & (Q(last_day=None) | Q(last_day__gte=opens))
    return plan.contracts.filter(
        in_year, is_void=False, first_day__lt=date(year + 1, 5, 1)
    ).exists()


@translation.override("ja")
def site_years(
    *, allocation: Allocation, plan: Plan, customer_ids: Sequence[int]
) -> dict[int, list[SiteYear]]:
    """What covered each site on the plan, by customer and in the order of contract numbers."""
    contracts = Contract.objects.filter(customer_id__in=customer_ids).select_related("site")
    # The plan is compared here, so that the database is not tempted by its index.
    of_plan = sorted((c for c in contracts if c.plan_id == plan.pk), key=lambda c: c.number)
    sites = defaultdict(list)
    for chunk in chunked(of_plan, 1000):
        allocated = allocated_year(allocations=[allocation], contracts=[each.pk for each in chunk])
        for contract in chunk:
            if contract.pk not in allocated:
                continue
            site = contract.site
            year = plan_year_period(YearRule(plan.year_rule), allocation.year, site.metering_days)
            sites[contract.customer_id].append(
                SiteYear(
                    contract_number=contract.number,
                    name=contract.site_name,
                    supply_point=site.supply_point,
                    period=year.overlap(contract.period),
                    green_kwh=allocated[contract.pk].green_kwh,
                    covers=_covers(allocated[contract.pk]),
                    designated=allocated[contract.pk].designated,
                )
            )
    return sites


def _covers(own: AllocatedYear) -> list[Cover]:
    """Best tier and largest first. The order is part of what decides on a correction."""
    covers = [
        Cover(
            line.tier,
            line.source.kind,
            line.source.number,
            _plant(line.source),
            line.kwh,
            own.origins(line),
        )
        for line in own.lines
    ]
    return sorted(covers, key=lambda c: (list(Tier).index(Tier(c.tier)), -c.kwh, c.lot_number))


def _plant(lot: AllocatedLot) -> Plant | None:
    if not lot.facility_code:
        return None
    return Plant(
        lot.facility_code,
        lot.facility_name,
        lot.get_source_type_display(),
        lot.location,
        lot.commissioned_on,
    )
