"""The monthly close: usage, preview, confirmation, hand-off."""

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from hikaseki.billing import tasks
from hikaseki.billing.admin.runs import run_state
from hikaseki.billing.operations.closing import check_previewed, kept_preview
from hikaseki.billing.queries._basis import billing_basis
from hikaseki.billing.queries.gaps import contracts_awaiting_reading
from hikaseki.billing.queries.large_corrections import waiting_corrections
from hikaseki.billing.queries.months import month_status, month_to_close
from hikaseki.billing.queries.results import LINES_SHOWN
from hikaseki.contracts.admin.costly import slow_figures
from hikaseki.core import clock
from hikaseki.core.admin.pages import admin_page, require, staff_page
from hikaseki.core.counting import tally
from hikaseki.core.errors import Refusal
from hikaseki.core.periods import Month


@staff_page("close/month/", name="monthly_close", permission="billing.view_charge")
def monthly_close(request: HttpRequest) -> HttpResponse:
    today = clock.today()
    try:
        month = (
            Month.parse(request.GET["month"])
            if "month" in request.GET
            else month_to_close(as_of=today)
        )
    except ValueError:
        raise Http404 from None
    if request.method == "POST":
        return _start_job(request, month)
    status, preview = month_status(month=month), kept_preview(month=month)
    fresh = preview if preview and not preview.is_stale() else None
    has_seen_readings = preview is not None and preview.has_seen_the_readings()
    corrections = fresh.result.waiting if fresh else waiting_corrections()[:LINES_SHOWN]
    is_any_held = corrections or (fresh.result.hold_count if fresh else status.holds)
    context = {
        "month": month,
        "previous_month": month - 1,
        "next_month": month + 1 if month < Month.of(today) else None,
        "status": status,
        "runs": [(run, run_state(run)) for run in status.runs],
        "preview": preview,
        "corrections": corrections,
        "is_previewed": fresh is not None,
        "has_seen_readings": has_seen_readings,
        "is_all_clear": has_seen_readings and (fresh or status.is_billed) and not is_any_held,
        "can_confirm": fresh and (status.has_work_due or fresh.result.by_plan),
        "costly": slow_figures(
            request,
            f"missing:{today}",
            lambda: tally(contracts_awaiting_reading(as_of=today)),
            billing_basis,
        ),
    }
    return admin_page(request, "billing/close.html", title=_("Monthly close"), context=context)


def _start_job(request: HttpRequest, month: Month) -> HttpResponse:
    require(request, "billing.run_billing")
    if "confirm" not in request.POST:
        return redirect(tasks.preview_month.start(user=request.user, month=str(month)))
    try:
        check_previewed(month=month, as_of=clock.today())
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(tasks.close_url(month))
    return redirect(tasks.bill_month.start(user=request.user, month=str(month)))
