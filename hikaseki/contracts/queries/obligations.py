"""What the contracts' lives put on the calendar. Their letters are listed with the notices."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta

from django.db.models import Count, Min, Q
from django.utils.translation import gettext as _

from hikaseki.contracts.choices import RequestKind
from hikaseki.contracts.models import (
    Application,
    Contract,
    ContractRequest,
    Plan,
    PriceOffer,
    PriceRevision,
)
from hikaseki.contracts.queries.renewals import renewing
from hikaseki.contracts.rules.statuses import OPEN_OFFERS, OfferStatus, RequestStatus
from hikaseki.contracts.rules.timing import NEWS_LASTS
from hikaseki.core.admin.columns import list_url
from hikaseki.core.obligations import Obligation, State
from hikaseki.core.periods import ONE_DAY, Month

# No terms set a deadline for answering an application.
APPLICATION_ANSWER_TIME = timedelta(days=14)
_RENEWALS_COUNTED = 2000
_UNANSWERED = RequestStatus.UNANSWERED.value


def obligations(*, as_of: date) -> Iterator[Obligation]:
    plans = Plan.objects.in_bulk()
    yield from _applications(plans)
    yield from _changes(plans, as_of)
    yield from _notices_to_confirm(plans)
    yield from _agreements(as_of)
    yield from _renewals(as_of)


def _applications(plans: dict[int, Plan]) -> Iterator[Obligation]:
    waiting = Application.objects.filter(status=_UNANSWERED).values_list("plan")
    for plan_id, count, oldest in waiting.annotate(Count("pk"), Min("applied_on")):
        yield Obligation(
            key=f"applications:{plans[plan_id].code}:{oldest}",
            what=_("Answer applications"),
            for_whom=plans[plan_id].name,
            due_on=oldest + APPLICATION_ANSWER_TIME,
            state=State.READY,
            count=count,
            link=list_url(Application, status__exact=_UNANSWERED, plan__id__exact=plan_id),
            warning_days=7,
        )


def _changes(plans: dict[int, Plan], as_of: date) -> Iterator[Obligation]:
    """Where the terms set no deadline, the answer is due before the change would take effect."""
    answered = Q(
        status__in=(RequestStatus.ACCEPTED, RequestStatus.REFUSED),
        effective_on__gte=as_of - NEWS_LASTS,
        answered_on__gte=as_of - NEWS_LASTS,
    )
    groups = (
        ContractRequest.objects.filter(Q(status=_UNANSWERED) | answered, kind=RequestKind.CHANGE)
        .values_list("contract__plan", "answer_due_on", "effective_on", "status")
        .annotate(Count("pk"))
    )
    total, waiting = Counter[tuple[int, date]](), Counter[tuple[int, date]]()
    for plan_id, answer_due_on, effective_on, status, count in groups:
        group = plan_id, min(answer_due_on or date.max, effective_on - ONE_DAY)
        total[group] += count
        waiting[group] += count if status == _UNANSWERED else 0
    for (plan_id, due_on), count in total.items():
        left = waiting[plan_id, due_on]
        filters = {"status__exact": _UNANSWERED} if left else {}
        yield Obligation(
            key=f"change-answers:{plans[plan_id].code}:{due_on}",
            what=_("Answer requests for a change"),
            for_whom=plans[plan_id].name,
            due_on=due_on,
            state=State.READY if left else State.DONE,
            count=left or count,
            link=_requests_url(plan_id, kind__exact=RequestKind.CHANGE.value, **filters),
        )


def _notices_to_confirm(plans: dict[int, Plan]) -> Iterator[Obligation]:
    waiting = ContractRequest.objects.filter(status=_UNANSWERED).exclude(kind=RequestKind.CHANGE)
    # Only a retailer's cancellation that lacks its ground has not taken effect.
    for groundless in (False, True):
        groups = waiting.filter(ending__isnull=groundless).values_list("contract__plan")
        dates = groups.annotate(Count("pk"), Min("effective_on"), Min("requested_on"))
        for plan_id, count, effective_on, requested_on in dates:
            due_on = requested_on if groundless else effective_on - ONE_DAY
            name = "grounds" if groundless else "confirmations"
            yield Obligation(
                key=f"{name}:{plans[plan_id].code}:{due_on}",
                what=_("Confirm cancellations and non-renewals"),
                for_whom=plans[plan_id].name,
                due_on=due_on,
                state=State.BLOCKED if groundless else State.READY,
                count=count,
                blocked_by=_("The retailer's cancellation has no ground.") if groundless else "",
                link=_requests_url(plan_id, status__exact=_UNANSWERED),
                is_automatic=not groundless,
                warning_days=0,
            )


def _agreements(as_of: date) -> Iterator[Obligation]:
    revisions = PriceRevision.objects.filter(starts_on__gte=as_of - NEWS_LASTS)
    for revision in revisions.select_related("plan"):
        if not revision.offers.exclude(status=OfferStatus.RETRACTED).exists():
            continue
        is_open = as_of < revision.starts_on
        awaited = revision.offers.filter(status__in=OPEN_OFFERS, contract__is_void=False)
        left = awaited.count() if is_open else 0
        state = State.UPCOMING if as_of < revision.notified_on else State.READY
        yield Obligation(
            key=f"price-agreement:{revision.pk}",
            what=_("Agree on the price revised from %(day)s") % {"day": revision.starts_on},
            for_whom=revision.plan.name,
            due_on=revision.agreement_due_on,
            state=state if left else State.DONE,
            count=left or None,
            link=list_url(PriceOffer, revision__id__exact=revision.pk),
        )


def _renewals(as_of: date) -> Iterator[Obligation]:
    """A line for each month, as far ahead as a bounded read of the index reaches."""
    coming = renewing(first_day=date.min, last_day=as_of + timedelta(days=366))
    read = coming.order_by("renews_on").values_list("renews_on", flat=True)[:_RENEWALS_COUNTED]
    days = [day for day in read if day]
    for month, count in Counter(map(Month.of, days)).items():
        first = next(day for day in days if Month.of(day) == month)
        is_cut_short = len(days) == _RENEWALS_COUNTED and month == Month.of(days[-1])
        yield Obligation(
            key=f"renewals:{month}",
            what=_("Renew the contracts whose new term starts in %(month)s") % {"month": month},
            for_whom=_("All plans"),
            due_on=first,
            state=State.UPCOMING if as_of < first else State.READY,
            count=None if is_cut_short else count,
            link=list_url(Contract, renews_in=month),
            is_automatic=True,
            warning_days=0,
        )


def _requests_url(plan_id: int, **filters: str) -> str:
    return list_url(ContractRequest, contract__plan__id__exact=plan_id, **filters)
