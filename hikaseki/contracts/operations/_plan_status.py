"""Closing a plan to new contracts, archiving it, and opening it again."""

from datetime import date

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from hikaseki.contracts.choices import PlanStatus
from hikaseki.contracts.models import Contract, ContractRequest, Plan
from hikaseki.contracts.rules.statuses import RequestStatus
from hikaseki.core._journal import one_change
from hikaseki.core.counting import tally
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock


@one_change
def set_plan_status(*, plan: Plan, status: PlanStatus, as_of: date) -> None:
    """Also adopts a template. Nobody may be left waiting to join, or supplied from the archive."""
    lock(Lock.CONTRACTS)
    plan.refresh_from_db()
    if status != PlanStatus.OPEN and (count := _waiting_to_join(plan)):
        message = _(
            "%(count)s applications or changes to this plan are unanswered. Answer them first."
        )
        raise Refusal(message % {"count": count})
    if status == PlanStatus.ARCHIVED and (running := tally(running_contracts(plan, as_of))):
        message = _(
            "%(count)s contracts have not ended. Until they have, the plan can only be closed."
        )
        raise Refusal(message % {"count": running})
    if plan.status != status or plan.installed_as_template:
        plan.status, plan.installed_as_template = status, False
        plan.save()


def running_contracts(plan: Plan, as_of: date) -> QuerySet[Contract]:
    return plan.contracts.filter(Q(last_day=None) | Q(last_day__gte=as_of), is_void=False)


def _waiting_to_join(plan: Plan) -> int:
    requests = (plan.applications.all(), ContractRequest.objects.filter(new_plan=plan))
    return sum(each.filter(status=RequestStatus.UNANSWERED).count() for each in requests)
