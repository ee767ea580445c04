"""The log of sweeps, the button that runs one, and the calendar."""

from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.urls import URLPattern, path
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext, pgettext_lazy
from kombu.exceptions import OperationalError
from unfold.decorators import action

from hikaseki.backoffice import tasks
from hikaseki.backoffice.calendar.queries import calendar_in_sections
from hikaseki.backoffice.models import Sweep
from hikaseki.backoffice.sweep.jobs import label_of
from hikaseki.backoffice.sweep.queries import scheduler_status
from hikaseki.core import clock
from hikaseki.core._rechecked import while_unchanged
from hikaseki.core._scoping import scope_of
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import badge, list_url, number_column
from hikaseki.core.admin.pages import admin_page, operation_page, require
from hikaseki.core.errors import Refusal

_sections = while_unchanged(calendar_in_sections)


class OutcomeFilter(admin.SimpleListFilter):
    title = pgettext_lazy("sweep", "Outcome")
    parameter_name = "outcome"
    conditions = {"failed": Q(failure_count__gt=0), "worked": Q(done_count__gt=0)}

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("failed", pgettext("sweep", "Failed")), ("worked", _("Did something"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Sweep]) -> QuerySet[Sweep]:
        return queryset.filter(self.conditions.get(self.value() or "", Q()))


@admin.register(Sweep)
class SweepAdmin(ReadOnlyAdmin):
    list_display = ["started_at", "as_of", "trigger", "outcome", "done", "summary"]
    list_filter = [OutcomeFilter, "trigger"]
    list_before_template = "backoffice/sweep_list_heading.html"
    fields = ["as_of", "trigger", "started_by", "started_at", "finished_at", "outcome", "jobs"]
    actions_list = ["run"]

    done = number_column("done_count", _("things done"))

    @admin.display(description=pgettext_lazy("sweep", "Outcome"))
    def outcome(self, sweep: Sweep) -> str:
        if sweep.failure_count:
            return badge(pgettext("sweep", "Failed"), "danger")
        if sweep.finished_at is None:
            return badge(pgettext("sweep", "Running, or interrupted"), "warning")
        return badge(pgettext("sweep", "Succeeded"), "success")

    @admin.display(description=pgettext_lazy("sweep", "Job"))
    def summary(self, sweep: Sweep) -> str:
        eventful = [label_of(each.job) for each in sweep.outcomes if each.done or each.error]
        return "、".join(eventful) or "-"

    @admin.display(description=pgettext_lazy("sweep", "Job"))
    def jobs(self, sweep: Sweep) -> str:
        outcomes = [(label_of(outcome.job), outcome) for outcome in sweep.outcomes]
        return render_to_string("backoffice/sweep_outcomes.html", {"outcomes": outcomes})

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        # The same permission opens the calendar, but a sweep's log speaks of every retailer.
        return super().has_view_permission(request, obj) and not scope_of(request.user)

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.calendar)
        return [path("calendar/", view, name="backoffice_sweep_calendar"), *super().get_urls()]

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        status = {"scheduler": scheduler_status(now=timezone.now())}
        return super().changelist_view(request, {**(extra_context or {}), **status})

    def calendar(self, request: HttpRequest) -> HttpResponse:
        require(request, "backoffice.view_sweep")
        today = clock.today()
        context = {
            "as_of": today,
            "sections": _sections(as_of=today),
            "scheduler": scheduler_status(now=timezone.now()),
        }
        return admin_page(
            request, "backoffice/calendar.html", title=_("Calendar of deadlines"), context=context
        )

    def has_run_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("backoffice.run_sweep")

    @action(description=_("Run the due jobs now"), permissions=["run"])
    def run(self, request: HttpRequest) -> HttpResponse:
        def perform(cleaned: dict[str, Any]) -> None:
            try:
                tasks.sweep.delay(Sweep.Trigger.BUTTON, request.user.pk)
            except OperationalError as error:
                raise Refusal(_("The task queue cannot be reached. Try again later.")) from error

        return operation_page(
            request,
            title=_("Run the due jobs now"),
            introduction=_(
                "This bills what is due and sends the notices and mail that are due, as the "
                "scheduler would. It never confirms an allocation or notifies a shortfall."
            ),
            submit_label=pgettext("sweep", "Run"),
            perform=perform,
            is_edit=False,
            done=_("The sweep was started. This list shows its outcome."),
            back_url=list_url(Sweep),
        )
