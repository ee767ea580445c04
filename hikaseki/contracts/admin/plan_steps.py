"""The button on a plan's page for when its list of main plans has shrunk."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts import tasks
from hikaseki.contracts.models import Plan
from hikaseki.contracts.queries.main_plans import unlisted_contracts
from hikaseki.core import formats
from hikaseki.core.admin._steps import StepReview, StepsAdmin, step, step_page
from hikaseki.core.admin.fields import day_field, form_of


class PlanStepsAdmin(StepsAdmin):
    actions_detail = ["end_unlisted"]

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
                    user=request.user, plan_id=plan.pk, last_day=str(values["last_day"])
                )
            ),
        )
