"""The mail that tells staff of a deadline: once as it nears, once at the last, once when past."""

import smtplib
from datetime import date

from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import EmailMessage
from django.db.models import QuerySet
from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from hikaseki.backoffice.calendar.queries import pressing
from hikaseki.backoffice.models import DigestTurn, Reminder
from hikaseki.core.errors import Refusal
from hikaseki.core.obligations import Obligation, State

LAST_CALL_DAYS = 3


def send_digests(*, as_of: date) -> int:
    """Works the calendar out once a day, and mails whoever has something new to hear."""
    waiting = list(recipients().exclude(pk__in=DigestTurn.objects.filter(day=as_of).values("user")))
    if not waiting:
        return 0
    obligations = [each for each in pressing(as_of=as_of) if _needs_a_person(each, as_of)]
    sent, refused = 0, []
    for user in waiting:
        DigestTurn.objects.get_or_create(user=user)
        turn = DigestTurn.objects.filter(user=user)
        # Of two sweeps at once, only one changes the row. No lock is held while the mail goes.
        if not turn.exclude(day=as_of).update(day=as_of):
            continue
        try:
            sent += _remind(user, obligations, as_of)
        except (smtplib.SMTPRecipientsRefused, ValueError):
            refused.append(user.email)
        except Exception:
            turn.update(day=None)
            raise
    if refused:
        raise Refusal(
            _("The digest could not be sent to: %(addresses)s") % {"addresses": ", ".join(refused)}
        )
    return sent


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


def _remind(user: User, obligations: list[Obligation], as_of: date) -> bool:
    told = set(
        Reminder.objects.filter(
            user=user, obligation_key__in=[each.key for each in obligations]
        ).values_list("obligation_key", "due_on", "stage")
    )
    news = [
        each for each in obligations if (each.key, each.due_on, _stage(each, as_of)) not in told
    ]
    if not news:
        return False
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
    EmailMessage(
        subject, body, to=[user.email], headers={"Auto-Submitted": "auto-generated"}
    ).send()
    # Recorded after sending: a crash in between repeats a reminder tomorrow, and loses none.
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
    return True
