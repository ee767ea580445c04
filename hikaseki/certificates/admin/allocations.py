"""Drafting, reviewing and confirming an allocation."""

from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action

from hikaseki.certificates import tasks
from hikaseki.certificates.admin._columns import CoveredColumns
from hikaseki.certificates.admin.forms import _DraftForm, working_year
from hikaseki.certificates.models import Allocation
from hikaseki.certificates.operations._allocation_dates import check_dates
from hikaseki.certificates.operations.allocation import confirm_allocation, discard_draft
from hikaseki.certificates.queries.review import review_of
from hikaseki.certificates.resources._rights import RightsWorksheet
from hikaseki.core import clock
from hikaseki.core._four_eyes import is_own_work
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import admin_url, badge, list_url
from hikaseki.core.admin.downloads import table_response
from hikaseki.core.admin.pages import operation_page, record_page, staff_page
from hikaseki.core.tables.writing import SHEET_ROWS, FileFormat

DRAFTING = "certificates.draft_allocation"
_TONES = {"draft": "warning", "current": "success", "superseded": "quiet"}


@staff_page("certificates/allocate/", name="allocate", permission=DRAFTING)
def allocate_page(request: HttpRequest) -> HttpResponse:
    def perform(cleaned: dict[str, Any]) -> HttpResponse:
        rebalance = cleaned.pop("rebalance")
        # Also checked here, so that a slip is shown on the form and not as a failed job.
        check_dates(as_of=clock.today(), **cleaned)
        return redirect(
            tasks.draft_year.start(
                user=request.user,
                holder=cleaned["holder"].pk,
                year=cleaned["year"],
                as_of=clock.today().isoformat(),
                rebalance=rebalance,
                made_on=str(cleaned["made_on"] or ""),
                late_reason=cleaned["late_reason"],
            )
        )

    return operation_page(
        request,
        title=_("Draft an allocation"),
        introduction=_(
            "Matches the year's billed green kWh with the certificates that can be used today. "
            "A draft uses no stock until an approver confirms it, and replaces any earlier draft. "
            "If the year is already confirmed, contracts keep what they have where they can."
        ),
        form_class=_DraftForm,
        initial={"year": working_year(clock.today()), **request.GET.dict()},
        submit_label=_("Make the draft"),
        perform=perform,
        back_url=list_url(Allocation),
    )


@admin.register(Allocation)
class AllocationAdmin(CoveredColumns, ReadOnlyAdmin):
    list_display = [
        *("name", "state", "green", "promised", "substitute"),
        *("last_resort", "shortfall", "confirmed_on"),
    ]
    list_filter = ["holder", "year", "status"]
    list_select_related = ["holder"]
    actions_detail = ["confirm", "discard", "worksheet"]

    @admin.display(description=_("allocation"))
    def name(self, allocation: Allocation) -> str:
        return str(allocation)

    @admin.display(description=_("status"))
    def state(self, allocation: Allocation) -> str:
        return badge(allocation.get_status_display(), _TONES[allocation.status])

    def list_buttons(self, request: HttpRequest) -> Any:
        if request.user.has_perm(DRAFTING):
            yield {
                "title": _("Draft an allocation"),
                "icon": "add",
                "path": reverse("admin:allocate"),
            }
        yield from super().list_buttons(request)

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        allocation = self.readable_object(request, object_id)
        if request.method == "POST":
            return redirect(
                tasks.check_readings.start(
                    user=request.user,
                    holder=allocation.holder_id,
                    year=allocation.year,
                    as_of=clock.today().isoformat(),
                    back=admin_url(allocation),
                )
            )
        is_own = is_own_work(author_id=allocation.drafted_by_id, approver=request.user)
        context = self._review(allocation) | {"is_own_work": is_own}
        return record_page(request, allocation, "certificates/review.html", context)

    @action(permissions=["certificates.confirm_allocation"], url_path="confirm")
    def confirm(self, request: HttpRequest, object_id: str) -> HttpResponse:
        allocation = self.readable_object(request, object_id)
        return operation_page(
            request,
            title=_("Confirm the allocation"),
            introduction=_(
                "Confirming uses the certificates, and customers' notices will be made from it. "
                "It cannot be undone, only replaced by a new version."
            ),
            submit_label=_("Confirm the allocation"),
            perform=lambda cleaned: confirm_allocation(
                allocation=allocation, as_of=clock.today(), user=request.user
            ),
            done=_("%(allocation)s: confirmed.") % {"allocation": allocation},
            back_url=admin_url(allocation),
            template="certificates/confirm_allocation.html",
            context=self._review(allocation),
        )

    @action(permissions=[DRAFTING], url_path="discard")
    def discard(self, request: HttpRequest, object_id: str) -> HttpResponse:
        allocation = self.readable_object(request, object_id)
        return operation_page(
            request,
            title=_("Discard the draft"),
            introduction=str(allocation),
            submit_label=_("Discard the draft"),
            perform=lambda cleaned: discard_draft(allocation=allocation),
            done=_("The draft was discarded."),
            done_url=list_url(Allocation),
            back_url=admin_url(allocation),
        )

    @action(permissions=["certificates.view_allocationline"], url_path="worksheet")
    def worksheet(self, request: HttpRequest, object_id: str) -> Any:
        allocation = self.readable_object(request, object_id)
        if not allocation.is_current:
            messages.error(request, _("Only the confirmed version has a worksheet."))
            return redirect(admin_url(allocation))
        export = RightsWorksheet()
        rows = export.rows_of(Allocation.objects.filter(pk=allocation.pk))
        name = f"{export.kind}-{allocation.year}-{allocation.holder.code}"
        is_large = allocation.lines.count() >= SHEET_ROWS
        file_format = FileFormat.CSV if is_large else FileFormat.XLSX
        return table_response(name, export.headers, rows, file_format)

    def _review(self, allocation: Allocation) -> dict[str, Any]:
        return {
            "allocation": allocation,
            "state": self.state(allocation),
            "review": review_of(allocation=allocation, as_of=clock.today()),
        }
