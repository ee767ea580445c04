"""Which half hours are held, and where they disagree with readings."""

from collections.abc import Callable, Sequence
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Max, Min
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from hikaseki.billing.models import Reading
from hikaseki.billing.queries.unusual import read_in
from hikaseki.certificates.models import Facility
from hikaseki.contracts.choices import Area
from hikaseki.core import clock, kinds
from hikaseki.core.admin.pages import admin_page, staff_page
from hikaseki.core.counting import tally
from hikaseki.core.periods import ONE_DAY, Month, fiscal_year_of
from hikaseki.core.search import clean_term, matching
from hikaseki.matching.models import AreaMonth, SiteMonth
from hikaseki.matching.queries import _months_held as held
from hikaseki.matching.rules._areas import facility_area

_ROWS_PER_PAGE = 50
# The differences of so few sites are listed for every month at once.
_FEW_SITES = 100
_SITE_FIELDS = ("^supply_point", "name_key")


@staff_page("matching/sites/", name="matching_sites", permission="matching.view_sitemonth")
def sites_page(request: HttpRequest) -> HttpResponse:
    sites = matching(held.sites_with_half_hours(), _SITE_FIELDS, _term(request))
    sites = sites.select_related("half_hour_switch").order_by("supply_point")
    return _months_page(request, "half-hours", _("Sites' half hours"), sites)


@staff_page(
    "matching/facilities/", name="matching_facilities", permission="matching.view_facilitymonth"
)
def facilities_page(request: HttpRequest) -> HttpResponse:
    def area_of(facility: Facility) -> Any:
        area = facility_area(grid_area=facility.grid_area, location=facility.location)
        return area and Area(area).label

    facilities = matching(Facility.objects.all(), ("^code", "name_key"), _term(request))
    return _months_page(request, "generation", _("Facilities' generation"), facilities, area_of)


@staff_page("matching/areas/", name="matching_areas", permission="matching.view_areamonth")
def areas_page(request: HttpRequest) -> HttpResponse:
    curves = AreaMonth.objects.order_by("curve").values_list("curve", flat=True).distinct()
    return _months_page(request, "area-supply", _("Areas' supply"), curves, AreaMonth.name_of)


def _term(request: HttpRequest) -> str:
    return clean_term(request.GET.get("q", ""))


def _months_page(
    request: HttpRequest,
    kind: str,
    title: str,
    owners: Any,
    describe: Callable[[Any], Any] = lambda owner: "",
) -> HttpResponse:
    """A row of twelve months for each owner. `describe` gives its template one more fact."""
    resource = kinds.import_kind(kind)
    years = held.years_held(resource.model) or [fiscal_year_of(clock.today())]
    year = next((each for each in years if str(each) == request.GET.get("year")), years[-1])
    page = Paginator(owners, _ROWS_PER_PAGE).get_page(request.GET.get("page"))
    months = held.months_held(resource.model, [getattr(o, "pk", o) for o in page], year)
    context = {
        "resource": resource(),
        "may_import": resource.is_allowed(request.user),
        "years": years,
        "year": year,
        "months": held.months_of(year),
        "page": page,
        "rows": [(owner, describe(owner), own) for owner, own in zip(page, months, strict=True)],
        "term": _term(request),
    }
    return admin_page(request, f"matching/held/{kind}.html", title=title, context=context)


@staff_page(
    "matching/differences/", name="matching_differences", permission="matching.view_sitemonth"
)
def differences_page(request: HttpRequest) -> HttpResponse:
    """One month's readings, or every month's of a few sites or of those searched for."""
    from hikaseki.matching.queries._disagreements import comparisons

    readings = Reading.objects.filter(site__in=SiteMonth.objects.values("site"))
    months, month = _months_read(readings), None
    are_few = not tally(held.sites_with_half_hours(), _FEW_SITES).is_capped
    if term := _term(request):
        sites = matching(held.sites_with_half_hours(), _SITE_FIELDS, term)
        readings = readings.filter(
            site__in=list(sites.values_list("pk", flat=True)[:_ROWS_PER_PAGE])
        )
    elif months:
        asked = (each for each in months if str(each) == request.GET.get("month"))
        month = next(asked, None if are_few else months[0])
    if month:
        readings = readings.filter(read_in(month, month))
    compared = list(comparisons(readings.select_related("site").order_by("site", "last_day")))
    listed = [each for each in compared if each.disagrees or each.missing_count]
    listed.sort(key=lambda each: (not each.disagrees, -abs(each.difference_kwh)))
    context = {
        "months": months,
        "month": month,
        "offers_every_month": are_few,
        "term": term,
        "compared_count": len(compared),
        "disagreeing_count": sum(each.disagrees for each in listed),
        "page": Paginator(listed, _ROWS_PER_PAGE).get_page(request.GET.get("page")),
    }
    title = _("Differences from readings")
    return admin_page(request, "matching/differences.html", title=title, context=context)


def _months_read(readings: Any) -> Sequence[Month]:
    """Those in which a reading may have half hours, latest first."""
    first, last = SiteMonth.objects.aggregate(Min("month"), Max("month")).values()
    if not first:
        return []
    begun = readings.filter(first_day__lte=Month.of(last).last_day, last_day__gte=first)
    last_day = begun.aggregate(latest=Max("last_day"))["latest"]
    months = [Month.of(last_day + ONE_DAY)] if last_day else []
    while months and months[-1] > Month.of(first):
        months.append(months[-1] - 1)
    return months
