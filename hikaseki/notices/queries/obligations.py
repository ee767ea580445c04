"""The calendar's lines for every kind of notice, and for getting them to their recipients."""

from collections.abc import Iterator
from datetime import date, timedelta

from django.db.models import Count, Min, QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.core.admin.columns import list_url
from hikaseki.core.models import OutgoingMail
from hikaseki.core.obligations import Obligation, State
from hikaseki.notices.models import Delivery, MailStatus, Notice, PostStatus, PrintBatch
from hikaseki.notices.queries.notices import lacking_exchange_certificate
from hikaseki.notices.queries.owed import GroupStanding, standings
from hikaseki.notices.queries.post import letters_by_retailer

# How long a letter or a stuck mail may wait before it counts as late.
DAYS_TO_DELIVER = timedelta(days=3)


def obligations(*, as_of: date) -> Iterator[Obligation]:
    yield from map(obligation_of, standings(as_of=as_of))
    yield from _exchange_certificates()
    yield from _post()
    yield from _mail()


def obligation_of(standing: GroupStanding) -> Obligation:
    owed = standing.owed
    return Obligation(
        key=f"notice:{standing.kind}:{owed.key}",
        what=standing.name,
        for_whom=owed.plan.name,
        due_on=owed.due_on,
        state=standing.state,
        count=standing.count,
        blocked_by=standing.blocked_by,
        link=standing.link or reverse("admin:notices_due"),
        is_automatic=True,
        warning_days=owed.warning_days,
    )


def _exchange_certificates() -> Iterator[Obligation]:
    lacking = lacking_exchange_certificate().values_list("plan_id", "plan__name", "year")
    for plan_id, plan_name, year, count, since in lacking.annotate(Count("pk"), Min("issued_on")):
        yield Obligation(
            key=f"exchange-certificate:{plan_id}:{year}",
            what=_("Attach JEPX's certificates for fiscal %(year)s") % {"year": year},
            for_whom=plan_name,
            due_on=max(date(year + 1, 6, 30), since + DAYS_TO_DELIVER),
            state=State.READY,
            count=count,
            link=list_url(Notice, needs="exchange_certificate"),
        )


def _post() -> Iterator[Obligation]:
    for letters in letters_by_retailer():
        yield Obligation(
            key=f"print:{letters.retailer.code}:{letters.since}",
            what=_("Print the notices that go by post"),
            for_whom=letters.retailer.name,
            due_on=letters.since + DAYS_TO_DELIVER,
            state=State.READY if letters.printable else State.BLOCKED,
            count=letters.printable + letters.without_address,
            blocked_by="" if letters.printable else _("The customers have no postal address."),
            link=reverse("admin:notices_print"),
        )
    unposted = PrintBatch.objects.filter(posted_on=None).values_list("retailer__name", "made_on")
    for retailer, made_on, count, first in unposted.annotate(Count("pk"), Min("pk")):
        yield Obligation(
            key=f"post:{first}",
            what=_("Post the print batches and record it"),
            for_whom=retailer,
            due_on=made_on + DAYS_TO_DELIVER,
            state=State.READY,
            count=count,
            link=reverse("admin:notices_print"),
        )


def _mail() -> Iterator[Obligation]:
    stuck = Delivery.objects.filter(mail_status=MailStatus.WAITING).exclude(error="")
    yield from _mail_line(stuck, MailStatus.WAITING, _("Mail that is being retried"))
    failed = Delivery.objects.filter(mail_status=MailStatus.FAILED, post_status=PostStatus.WAITING)
    yield from _mail_line(failed, MailStatus.FAILED, _("Mail that could not be delivered"))
    yield from _other_mail()


def _other_mail() -> Iterator[Obligation]:
    stuck = OutgoingMail.objects.filter(status=OutgoingMail.Status.WAITING).exclude(error="")
    if oldest := stuck.order_by("pk").first():
        since = timezone.localdate(oldest.queued_at)
        yield Obligation(
            key=f"mail:other:{since}",
            what=_("Mail that is being retried"),
            for_whom=_("other mail"),
            due_on=since + DAYS_TO_DELIVER,
            state=State.BLOCKED,
            count=stuck.count(),
            blocked_by=oldest.error,
            link=list_url(OutgoingMail, status__exact=OutgoingMail.Status.WAITING.value),
            is_automatic=True,
        )


def _mail_line(rows: QuerySet[Delivery], status: MailStatus, what: str) -> Iterator[Obligation]:
    if oldest := rows.order_by("pk").first():
        yield Obligation(
            key=f"mail:{status}:{oldest.added_on}",
            what=what,
            for_whom=_("Customers"),
            due_on=oldest.added_on + DAYS_TO_DELIVER,
            state=State.BLOCKED,
            count=rows.count(),
            blocked_by=oldest.error,
            link=list_url(Delivery, mail_status__exact=status.value),
            is_automatic=status == MailStatus.WAITING,
        )
