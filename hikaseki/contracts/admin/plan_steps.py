"""The buttons on a plan's page."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts import tasks
from hikaseki.contracts.choices import PlanStatus
from hikaseki.contracts.models import Plan
from hikaseki.contracts.operations._plan_status import running_contracts, set_plan_status
from hikaseki.contracts.queries.main_plans import unlisted_contracts
from hikaseki.core import clock, formats
from hikaseki.core._listed import is_template
from hikaseki.core._typing import Translatable
from hikaseki.core.admin._steps import StepReview, StepsAdmin, step, step_page
from hikaseki.core.admin.fields import day_field, form_of
from hikaseki.core.counting import tally

_CHANGE = "contracts.change_plan"


def _status_page(
    request: HttpRequest, plan: Plan, status: PlanStatus, introduction: Translatable
) -> HttpResponse:
    today = clock.today()
    return step_page(
        request,
        plan,
        introduction=introduction,
        facts=[
            (_("plan"), plan),
            (_("retailer"), plan.retailer),
            (_("Contracts that have not ended"), tally(running_contracts(plan, today))),
        ],
        perform=lambda values: set_plan_status(plan=plan, status=status, as_of=today),
    )


class PlanStepsAdmin(StepsAdmin):
    actions_detail = ["adopt", "close_plan", "reopen_plan", "archive_plan", "end_unlisted"]

    @step(_("Adopt as published"), permission=_CHANGE, when=is_template)
    def adopt(self, request: HttpRequest, plan: Plan) -> HttpResponse:
        introduction = _(
            "Only for %(retailer)s itself: notices and the public page will bear that name. "
            "Any other company makes a copy in the guided set-up."
        ) % {"retailer": plan.retailer}
        return _status_page(request, plan, PlanStatus.OPEN, introduction)

    @step(
        _("Close to new contracts"),
        permission=_CHANGE,
        when=lambda plan: not (plan.closed_problem or is_template(plan)),
    )
    def close_plan(self, request: HttpRequest, plan: Plan) -> HttpResponse:
        introduction = _(
            "No contract, application or change of plan can be entered for it, on screen, by file "
            "or in the portal. Its present contracts are billed, renewed and notified as before."
        )
        return _status_page(request, plan, PlanStatus.CLOSED, introduction)

    @step(_("Open to new contracts"), permission=_CHANGE, when=lambda plan: plan.closed_problem)
    def reopen_plan(self, request: HttpRequest, plan: Plan) -> HttpResponse:
        introduction = _("It returns to the lists and choices, and takes new contracts again.")
        return _status_page(request, plan, PlanStatus.OPEN, introduction)

    @step(
        _("Archive the plan"),
        permission=_CHANGE,
        when=lambda plan: plan.status == PlanStatus.CLOSED,
    )
    def archive_plan(self, request: HttpRequest, plan: Plan) -> HttpResponse:
        introduction = _(
            "It leaves the list of plans and the choices. Its records and public page stay, and "
            "notices that are still owed go out."
        )
        return _status_page(request, plan, PlanStatus.ARCHIVED, introduction)

    @step(
        _("End options on unlisted main plans"),
        permission="contracts.terminate_contract",
        when=lambda plan: plan.requires_listed_main_plan,
    )
    def end_unlisted(self, request: HttpRequest, plan: Plan) -> HttpResponse:
        def preview(values: dict[str, Any]) -> StepReview:
            count = len(unlisted_contracts(plan=plan, **values))
            return StepReview([(_("Contracts reached"), formats.number(count))])

        return step_page(
            request,
            plan,
            introduction=_("Ends every option whose main plan is no longer on this plan's list."),
            form_class=form_of(last_day=day_field(_("last day of the option"))),
            preview=preview,
            perform=lambda values: redirect(
                tasks.end_unlisted.start(
                    user=request.user,
                    plan_id=plan.pk,
                    last_day=str(values["last_day"]),
                    review=True,
                )
            ),
        )
