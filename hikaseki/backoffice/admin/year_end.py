"""The year-end close: readings, certificates, allocation, shortfall, notices, proof."""

from argparse import ArgumentTypeError

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from hikaseki.backoffice.queries.year_end import year_end
from hikaseki.billing.operations.year_review import kept_review
from hikaseki.billing.tasks import check_year
from hikaseki.core import clock
from hikaseki.core._rechecked import while_unchanged
from hikaseki.core.admin.pages import _require_unlimited, admin_page, require, staff_page
from hikaseki.core.commands import year_argument
from hikaseki.core.periods import fiscal_year_of

_year_end = while_unchanged(year_end)


@staff_page("close/year/", name="year_end_close", permission="certificates.view_allocation")
def year_end_close(request: HttpRequest) -> HttpResponse:
    require(request, "billing.view_reading")
    today = clock.today()
    this_year = fiscal_year_of(today)
    try:
        year = year_argument(request.GET.get("year", str(this_year - 1)))
    except ArgumentTypeError:
        raise Http404 from None
    if request.method == "POST":
        _require_unlimited(request)
        if not request.user.has_perm("certificates.draft_allocation"):
            require(request, "billing.run_billing")
        return redirect(check_year.start(user=request.user, year=year))
    context = {
        "year": year,
        "has_next": year < this_year,
        "as_of": today,
        "close": _year_end(year=year, as_of=today),
        "review": kept_review(year=year),
    }
    return admin_page(
        request, "backoffice/year_end.html", title=_("Year-end close"), context=context
    )
