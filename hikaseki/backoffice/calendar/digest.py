"""The mail that tells staff of a deadline: once as it nears, once at the last, once when past."""

from datetime import date
from functools import cache

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage
from django.db import transaction
from django.db.models import QuerySet
from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from hikaseki.backoffice.calendar.queries import pressing
from hikaseki.backoffice.models import DigestTurn, Reminder
from hikaseki.core._mail.queue import send_queued_mail, store_mail
from hikaseki.core._scoping import Scope, scope_of, seeing_as
from hikaseki.core.errors import Refusal
from hikaseki.core.models import OutgoingMail
from hikaseki.core.obligations import Obligation, State

LAST_CALL_DAYS = 3
_ABOUT = "digest"


def send_digests(*, as_of: date) -> int:
    """Works each scope's calendar out once a day, and mails whoever has something new to hear."""
    waiting = list(recipients().exclude(pk__in=DigestTurn.objects.filter(day=as_of).values("user")))

    @cache
    def obligations_of(scope: Scope | None) -> list[Obligation]:
        with seeing_as(scope):
            return [each for each in pressing(as_of=as_of) if _needs_a_person(each, as_of)]

    malformed = []
    for user in waiting:
        obligations = obligations_of(scope_of(user))
        DigestTurn.objects.get_or_create(user=user)
        with transaction.atomic():
            # Of two sweeps at once, only one changes the row.
            if DigestTurn.objects.filter(user=user).exclude(day=as_of).update(day=as_of):
                try:
                    _remind(user, obligations, as_of)
                except ValidationError:
                    malformed.append(user.email)
    return _send(refused=malformed)


def _send(*, refused: list[str]) -> int:
    """Fails while a digest cannot go, since nobody can be mailed that news."""
    digests = OutgoingMail.objects.filter(about=_ABOUT)
    ids = list(digests.filter(status=OutgoingMail.Status.WAITING).values_list("pk", flat=True))
    if ids:
        send_queued_mail()
    tried = list(digests.filter(pk__in=ids))
    if refused := refused + [digest.recipient for digest in tried if digest.error]:
        raise Refusal(
            _("The digest could not be sent to: %(addresses)s") % {"addresses": ", ".join(refused)}
        )
    return sum(digest.status == OutgoingMail.Status.SENT for digest in tried)


def recipients() -> QuerySet[User]:
    permission = "backoffice.receive_digest"
    permitted = User.objects.with_perm(
        permission, backend="django.contrib.auth.backends.ModelBackend"
    )
    return permitted.filter(is_staff=True).exclude(email="").order_by("pk")


def _needs_a_person(obligation: Obligation, as_of: date) -> bool:
    return (
        not obligation.is_automatic
        or obligation.state == State.BLOCKED
        or obligation.is_overdue(as_of)
    )


def _stage(obligation: Obligation, as_of: date) -> str:
    if obligation.is_overdue(as_of):
        return "overdue"
    return "last" if obligation.days_left(as_of) <= LAST_CALL_DAYS else "near"


def _remind(user: User, obligations: list[Obligation], as_of: date) -> None:
    told = set(
        Reminder.objects.filter(
            user=user, obligation_key__in=[each.key for each in obligations]
        ).values_list("obligation_key", "due_on", "stage")
    )
    news = [
        each for each in obligations if (each.key, each.due_on, _stage(each, as_of)) not in told
    ]
    if not news:
        return
    late = sum(each.is_overdue(as_of) for each in obligations)
    subject = _("[Hikaseki] Deadlines: %(late)d past, %(near)d near") % {
        "late": late,
        "near": len(obligations) - late,
    }
    context = {
        "as_of": as_of,
        "base_url": settings.HIKASEKI_BASE_URL,
        "news": news,
        "earlier": [each for each in obligations if each not in news],
    }
    body = render_to_string("backoffice/digest.txt", context)
    headers = {"Auto-Submitted": "auto-generated"}
    store_mail(EmailMessage(subject, body, to=[user.email], headers=headers), about=_ABOUT)
    Reminder.objects.bulk_create(
        [
            Reminder(
                user=user,
                obligation_key=each.key,
                due_on=each.due_on,
                stage=_stage(each, as_of),
                sent_on=as_of,
            )
            for each in news
        ],
        ignore_conflicts=True,
    )
