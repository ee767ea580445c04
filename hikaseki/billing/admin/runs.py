from copy import copy
from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action

from hikaseki.billing.admin.filters import HandOverFilter
from hikaseki.billing.models import BillingRun
from hikaseki.billing.operations._hand_over import hand_over_file
from hikaseki.billing.queries._hand_over import as_seen_by, waiting_parts
from hikaseki.billing.queries.results import Totals, totals_by_plan
from hikaseki.contracts.models import Plan
from hikaseki.core import formats
from hikaseki.core._kept_reports import ReportStore
from hikaseki.core._scoping import current_scope, scope_of
from hikaseki.core.admin._bulk import bulk_page
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import admin_url, badge, number_column
from hikaseki.core.admin.downloads import export_response
from hikaseki.core.admin.pages import operation_page, record_page
from hikaseki.core.errors import Refusal
from hikaseki.core.tables.writing import FileFormat


def run_state(run: BillingRun) -> str:
    if run.is_open:
        return badge(_("in progress"))
    if run.has_nothing_to_hand_over:
        return badge(_("Nothing to hand over"))
    if run.handed_over_at:
        return badge(_("Handed over"), "success")
    if run.hand_overs.all():
        return badge(_("Partly handed over"), "warning")
    return badge(_("Not handed over"), "warning")


def _by_plan(run: BillingRun) -> list[tuple[Plan, Totals]] | None:
    """A closed run's totals by plan, summed once since they never change."""
    if run.closed_at is None:
        return None
    store, key = ReportStore("run-totals"), f"{run.pk}:{run.closed_at.timestamp()}"
    return (
        store.read(key) or store.refresh(key, lambda: list(totals_by_plan([run]).items()))
    ).value


def _waiting(request: HttpRequest, run: BillingRun) -> Totals:
    return sum(waiting_parts(run, scope_of(request.user)).values(), Totals())


@admin.register(BillingRun)
class BillingRunAdmin(ReadOnlyAdmin):
    list_display = [
        "name",
        "started_at",
        "started_by",
        "charges",
        "reversals",
        "green",
        "yen",
        "state",
    ]
    list_filter = [HandOverFilter]
    list_select_related = ["started_by"]
    actions = ["hand_over_selected"]
    actions_detail = ["download", "hand_over"]

    charges = number_column("charge_count", _("charges posted"))
    reversals = number_column("reversal_count", _("reversals posted"))
    green = number_column("green_kwh", _("green volume (kWh)"))
    yen = number_column("amount_sen", _("amount (yen)"), formats.sen)

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).prefetch_related("hand_overs")

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listed = super().get_changelist_instance(request)
        for run in listed.result_list:
            as_seen_by(run, scope_of(request.user))
        return listed

    def _cell(self, name: Any, row: Any) -> Any:
        return super()._cell(name, as_seen_by(copy(row), current_scope()))

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        # The stored totals are every retailer's, and a filter would spell them out.
        is_total = lookup.partition("__")[0].endswith(("_count", "_kwh", "_sen"))
        return not (is_total and current_scope()) and super().lookup_allowed(lookup, value, request)

    def get_sortable_by(self, request: HttpRequest) -> Any:
        return ["name", "started_at"] if current_scope() else super().get_sortable_by(request)

    def readable_object(self, request: HttpRequest, object_id: str) -> Any:
        return as_seen_by(super().readable_object(request, object_id), scope_of(request.user))

    @admin.display(description=_("billing month"), ordering="month")
    def name(self, run: BillingRun) -> str:
        return str(run)

    @admin.display(description=_("status"))
    def state(self, run: BillingRun) -> str:
        return run_state(run)

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        run = self.readable_object(request, object_id)
        context = {"run": run, "state": run_state(run), "by_plan": _by_plan(run)}
        return record_page(request, run, "billing/run.html", context)

    @action(permissions=["billing.hand_over_charges"], url_path="file")
    def download(self, request: HttpRequest, object_id: str) -> HttpResponse:
        run = self.readable_object(request, object_id)
        file_format = request.GET.get("format", FileFormat.CSV)
        if file_format not in list(FileFormat):
            raise Http404
        try:
            return export_response(request, "handoff", file_format, run=run.pk)
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect(admin_url(run))

    @action(
        description=_("Mark as handed over"),
        permissions=["billing.hand_over_charges"],
        url_path="hand-over",
    )
    def hand_over(self, request: HttpRequest, object_id: str) -> HttpResponse:
        run = self.readable_object(request, object_id)
        waiting = _waiting(request, run)
        introduction = _(
            "Do this once the main billing system has taken the file of %(run)s, "
            "%(lines)s lines for %(yen)s yen. No later file repeats these lines."
        ) % {
            "run": run,
            "lines": formats.number(waiting.line_count),
            "yen": formats.sen(waiting.amount_sen),
        }
        if waiting.line_count and run.hand_overs.all():
            beware = _("Part of it is handed over. A file with more lines would bill that twice.")
            introduction = f"{introduction} {beware}"
        return operation_page(
            request,
            title=_("Mark as handed over"),
            introduction=introduction,
            submit_label=_("Mark as handed over"),
            perform=lambda cleaned: hand_over_file(run=run, user=request.user),
            done=_("%(run)s is marked as handed over.") % {"run": run},
            back_url=admin_url(run),
        )

    def has_hand_over_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("billing.hand_over_charges")

    @admin.action(description=_("Mark as handed over"), permissions=["hand_over"])
    def hand_over_selected(self, request: HttpRequest, queryset: QuerySet[Any]) -> HttpResponse:
        def check(run: BillingRun) -> Any:
            is_done = as_seen_by(copy(run), scope_of(request.user)).handed_over_at
            return _("It is already handed over.") if is_done else ""

        return bulk_page(
            request,
            queryset,
            title=_("Mark as handed over"),
            introduction=_(
                "Do this once the main billing system has taken each run's file. "
                "No later file repeats these lines."
            ),
            check=check,
            facts=lambda run: [
                (_("charges posted"), self.charges(waiting := _waiting(request, run))),
                (_("reversals posted"), self.reversals(waiting)),
                (_("amount (yen)"), self.yen(waiting)),
            ],
            perform=lambda run, _values: hand_over_file(run=run, user=request.user),
        )
