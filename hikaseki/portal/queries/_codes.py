"""Registration codes, and the letters that wait to be printed."""

from collections.abc import Iterator
from datetime import date, datetime

from django.db.models import Count, Exists, Min, OuterRef, QuerySet
from django.urls import reverse
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _

from hikaseki.contracts.models import Customer, Plan
from hikaseki.core.obligations import Obligation, State
from hikaseki.core.text import fold
from hikaseki.notices.queries.obligations import DAYS_TO_DELIVER
from hikaseki.portal.models import RegistrationCode
from hikaseki.portal.queries.invitations import _never_members


def hash_of_code(code: str) -> str:
    """Keyed, since a code is short enough to be guessed from a plain hash."""
    plain = "".join(filter(str.isalnum, fold(code).upper().replace("ー", "")))
    return salted_hmac("hikaseki.registration-code", plain, algorithm="sha256").hexdigest()


def open_codes(*, now: datetime) -> QuerySet[RegistrationCode]:
    return RegistrationCode.objects.filter(used_at=None, revoked_at=None, expires_at__gt=now)


def asked_letters() -> QuerySet[RegistrationCode]:
    return RegistrationCode.objects.filter(printed_at=None, revoked_at=None)


def awaiting_letter(*, plan: Plan | None, as_of: date, now: datetime) -> QuerySet[Customer]:
    """Those who asked, or else a plan's customers whom only a letter can invite."""
    if plan is None:
        return Customer.objects.filter(pk__in=asked_letters().values("customer"))
    has_code = Exists(open_codes(now=now).filter(customer=OuterRef("pk")))
    return _never_members(plan=plan, as_of=as_of).filter(~has_code, email="").exclude(address="")


def obligations(*, as_of: date) -> Iterator[Obligation]:
    asked = asked_letters().aggregate(count=Count("pk"), since=Min("asked_on"))
    if asked["count"]:
        yield Obligation(
            key=f"registration-letters:{asked['since']}",
            what=_("Print the registration letters that customers asked for"),
            for_whom=_("Customers' portal"),
            due_on=asked["since"] + DAYS_TO_DELIVER,
            state=State.READY,
            count=asked["count"],
            link=reverse("admin:portal_registrationcode_print_letters"),
        )
