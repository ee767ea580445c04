"""What waits for a person, and what an empty installation needs first."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Model, QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from hikaseki.api._webhooks.subscribing import keeps_failing
from hikaseki.api.models import Webhook
from hikaseki.backoffice.queries._checklist import FirstStep as FirstStep
from hikaseki.backoffice.queries._checklist import checklist
from hikaseki.billing.models import BillingRun, Hold
from hikaseki.billing.queries._hand_over import not_handed_over
from hikaseki.billing.queries.large_corrections import waiting_corrections
from hikaseki.certificates.models import Allocation
from hikaseki.contracts.models import Application, ContractRequest
from hikaseki.contracts.rules.statuses import RequestStatus
from hikaseki.core import clock
from hikaseki.core._scoping import current_scope, visible
from hikaseki.core.admin.columns import list_url
from hikaseki.core.counting import Tally, tally
from hikaseki.notices.models import Delivery


@dataclass(frozen=True)
class Queue:
    label: str
    count: Tally
    link: str
    permission: str


def queues() -> list[Queue]:
    """Each is counted from an index or a small table, and no further than a thousand."""
    unanswered, waiting_page = RequestStatus.UNANSWERED.value, reverse("admin:waiting")
    failing = _queue(_("Webhooks that keep failing"), Webhook.objects.filter(keeps_failing()))
    return [
        Queue(_("Readings held"), tally(Hold.objects.all()), waiting_page, "billing.view_hold"),
        Queue(
            _("Large corrections to approve"),
            tally(waiting_corrections()),
            waiting_page,
            "billing.view_hold",
        ),
        _queue(
            _("Runs not handed over"),
            BillingRun.objects.filter(not_handed_over(current_scope()), is_open=False),
            handed_over="no",
        ),
        _status_queue(_("Unanswered applications"), Application, "status", unanswered),
        _status_queue(_("Unanswered requests"), ContractRequest, "status", unanswered),
        _status_queue(_("Allocations to confirm"), Allocation, "status", "draft"),
        _status_queue(_("Failed mail"), Delivery, "mail_status", "failed"),
        Queue(
            _("Letters to print"),
            tally(Delivery.objects.filter(post_status="waiting")),
            reverse("admin:notices_print"),
            "notices.view_printbatch",
        ),
        # Most installations have no webhook, and are spared a zero.
        *([failing] if failing.count else []),
    ]


def _status_queue(label: str, model: type[Model], field: str, status: str) -> Queue:
    """One condition both counts the rows and filters the list that is linked to."""
    condition = {f"{field}__exact": status}
    return _queue(
        label, visible(model._base_manager.filter(**condition), current_scope()), **condition
    )


def _queue(label: str, rows: QuerySet[Any], **filters: object) -> Queue:
    meta = rows.model._meta
    permission = f"{meta.app_label}.view_{meta.model_name}"
    return Queue(label, tally(rows), list_url(rows.model, **filters), permission)


def first_steps() -> list[FirstStep]:
    """Today's checklist. Empty once the first allocation and its notices are out."""
    return checklist(as_of=clock.today())
