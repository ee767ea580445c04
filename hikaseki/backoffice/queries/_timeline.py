"""All that has passed between us and a customer, as one list."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.backoffice.models import CustomerNote
from hikaseki.contracts.models import ContractEvent, Customer
from hikaseki.contracts.queries.history import _entry_of
from hikaseki.core import formats
from hikaseki.core.admin.history import history_entries
from hikaseki.notices.models import Resending
from hikaseki.notices.queries.notices import deliveries_to


@dataclass(frozen=True)
class Happening:
    # A moment, or only a day where no more is known.
    when: date
    text: str
    by: Any = ""
    # The record to link to.
    about: Any = None
    note: CustomerNote | None = None

    @property
    def order(self) -> datetime:
        if isinstance(self.when, datetime):
            return self.when
        return timezone.make_aware(datetime.combine(self.when, datetime.min.time()))


def timeline(
    *, customer: Customer, most: int, may: Callable[[str], bool], notes_only: bool = False
) -> list[Happening]:
    """The latest, newest first, of what the reader `may` see."""
    sources = {"contracts.view_customer": [_notes]} if notes_only else _SOURCES
    found = [
        each
        for permission, permitted in sources.items()
        if may(permission)
        for source in permitted
        for each in source(customer, most)
    ]
    return sorted(found, key=lambda each: each.order, reverse=True)[:most]


def _notes(customer: Customer, most: int) -> Iterator[Happening]:
    for note in customer.staff_notes.select_related("written_by").order_by("-pk")[:most]:
        yield Happening(note.written_at, note.text, note.written_by, note=note)


def _edits(customer: Customer, most: int) -> Iterator[Happening]:
    # One more, to which the oldest is compared.
    versions = customer.history.select_related("history_user")[: most + 1]
    for entry in history_entries(versions):
        changes = " / ".join(f"{label}: {old} → {new}" for label, old, new in entry.changes)
        yield Happening(entry.at, changes or entry.what, entry.by)


def _contracts(customer: Customer, most: int) -> Iterator[Happening]:
    real = customer.contracts.filter(is_void=False).select_related("plan")
    for contract in real.order_by("-first_day", "-pk")[:most]:
        text = _("First day of %(plan)s.") % {"plan": contract.plan}
        yield Happening(contract.first_day, text, about=contract)
    for contract in real.exclude(last_day=None).order_by("-last_day", "-pk")[:most]:
        yield Happening(contract.period.last_day, _("Last day of the option."), about=contract)
    events = ContractEvent.objects.filter(contract__customer=customer)
    for event in events.select_related("contract", "recorded_by").order_by("-occurred_on", "-pk")[
        :most
    ]:
        entry = _entry_of(event)
        at_once = timezone.localdate(event.recorded_at) == entry.day
        yield Happening(
            event.recorded_at if at_once else entry.day, entry.text, entry.by, event.contract
        )


def _notices(customer: Customer, most: int) -> Iterator[Happening]:
    for delivery in deliveries_to(customer_id=customer.pk)[:most]:
        text = _("“%(title)s” was issued.") % {"title": delivery.notice.title}
        yield Happening(delivery.added_on, text, about=delivery.notice)


def _resendings(customer: Customer, most: int) -> Iterator[Happening]:
    asked = Resending.objects.filter(delivery__customer=customer).select_related(
        "delivery__notice", "asked_by"
    )
    for each in asked.defer("delivery__notice__content").order_by("-pk")[:most]:
        notice = each.delivery.notice
        text = _("Asked to send “%(title)s” again (%(means)s).")
        facts = {"title": notice.title, "means": each.get_means_display()}
        if each.asked_at:
            yield Happening(each.asked_at, text % facts, each.asked_by, notice)


def _payments(customer: Customer, most: int) -> Iterator[Happening]:
    for payment in customer.payments.order_by("-paid_on")[:most]:
        text = _("%(yen)s yen was received for the certificate fee of %(year)s.")
        facts = {"yen": formats.number(payment.yen), "year": payment.plan_year}
        yield Happening(payment.paid_on, text % facts)


def _invitations(customer: Customer, most: int) -> Iterator[Happening]:
    for each in customer.invitations.select_related("invited_by").order_by("-pk")[:most]:
        text = _("%(email)s was invited to the portal.") % {"email": each.email}
        yield Happening(each.invited_at, text, each.invited_by)


def _memberships(customer: Customer, most: int) -> Iterator[Happening]:
    for each in customer.memberships.select_related("user", "revoked_by").order_by("-pk")[:most]:
        who = {"email": each.user.email or each.user}
        yield Happening(each.granted_at, _("%(email)s joined the portal.") % who)
        if each.revoked_at:
            text = _("The portal access of %(email)s was revoked.") % who
            yield Happening(each.revoked_at, text, each.revoked_by)


_SOURCES = {
    "contracts.view_customer": [_notes, _edits],
    "contracts.view_contract": [_contracts],
    "notices.view_notice": [_notices],
    "notices.view_delivery": [_resendings],
    "billing.view_payment": [_payments],
    "portal.view_invitation": [_invitations],
    "portal.view_membership": [_memberships],
}
