from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from hikaseki.contracts.models import Plan
from hikaseki.core import clock, formats
from hikaseki.core.admin.columns import list_url
from hikaseki.core.jobs import Outcome, job
from hikaseki.core.progress import Progress
from hikaseki.portal.models import Invitation
from hikaseki.portal.operations.invitations import invite_plan


@job(gettext_lazy("Invite a plan's customers"))
def invite_customers(*, plan_id: int, user: Any, progress: Progress) -> Outcome:
    plan = Plan.objects.get(pk=plan_id)
    invited, refused = invite_plan(plan=plan, as_of=clock.today(), user=user, progress=progress)
    message = _("Invited %(invited)s customers. %(refused)s addresses could not be invited.")
    counts = {"invited": formats.number(invited), "refused": formats.number(refused)}
    return Outcome(message % counts, list_url(Invitation))
