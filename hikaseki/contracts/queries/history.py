"""A contract's life, told in sentences in the reader's language."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Field, Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext_lazy

from hikaseki.contracts.choices import Party, RequestKind, SourceType
from hikaseki.contracts.models import Contract, ContractEvent, ContractTerms, EventKind, Suspension
from hikaseki.core import formats

_SENTENCES = {
    EventKind.APPLICATION_ACCEPTED: gettext_lazy(
        "The application of %(applied_on)s was accepted, to start on %(effective_on)s."
    ),
    EventKind.SUCCEEDED: gettext_lazy(
        "This contract takes over from %(number)s (%(plan)s) on %(effective_on)s."
    ),
    EventKind.REQUESTED: gettext_lazy("%(party)s asked for %(kind)s, effective %(effective_on)s."),
    EventKind.REQUEST_AMENDED: gettext_lazy("The request for %(kind)s was revised."),
    EventKind.DATE_AGREED: gettext_lazy(
        "Both sides agreed on %(effective_on)s for %(kind)s. Reason: %(reason)s"
    ),
    EventKind.REQUEST_ACCEPTED: gettext_lazy(
        "The request for %(kind)s was accepted, effective %(effective_on)s."
    ),
    EventKind.REQUEST_CONFIRMED: gettext_lazy(
        "The notice of %(kind)s needed no acceptance, and is effective %(effective_on)s."
    ),
    EventKind.REQUEST_REFUSED: gettext_lazy(
        "The request for %(kind)s was refused. Reason: %(reason)s"
    ),
    EventKind.REQUEST_WITHDRAWN: gettext_lazy(
        "The request for %(kind)s, effective %(effective_on)s, was withdrawn."
    ),
    EventKind.REQUEST_LAPSED: gettext_lazy(
        "The request for %(kind)s lapsed, as the option ends by %(effective_on)s."
    ),
    EventKind.MAIN_CONTRACT_ENDED: gettext_lazy(
        "The main contract ends on %(last_day)s, and the option with it."
    ),
    EventKind.MAIN_PLAN_CHANGED: gettext_lazy(
        "The main plan is %(main_plan)s from %(effective_on)s."
    ),
    EventKind.MAIN_PLAN_INELIGIBLE: gettext_lazy(
        "The main plan %(main_plan)s is not eligible, so the option ends on %(last_day)s."
    ),
    EventKind.END_REVOKED: gettext_lazy("The end recorded for %(last_day)s was revoked."),
    EventKind.PRICE_OFFERED: gettext_lazy(
        "A price revision from %(old_price)s to %(new_price)s yen/kWh was notified, "
        "to start on %(effective_on)s."
    ),
    EventKind.PRICE_AGREED: gettext_lazy("The customer agreed to %(new_price)s yen/kWh."),
    EventKind.PRICE_OBJECTED: gettext_lazy("The customer objected to %(new_price)s yen/kWh."),
    EventKind.PRICE_APPLIED: gettext_lazy(
        "With neither agreement nor cancellation, %(new_price)s yen/kWh began to apply."
    ),
    EventKind.PRICE_RETRACTED: gettext_lazy("The revision to %(new_price)s yen/kWh was retracted."),
    EventKind.VOIDED: gettext_lazy(
        "The contract was voided as entered in error. Reason: %(reason)s"
    ),
    EventKind.REINSTATED: gettext_lazy("The voiding was taken back. Reason: %(reason)s"),
}
_KINDS = {
    RequestKind.CHANGE: pgettext_lazy("in a sentence", "a change"),
    RequestKind.CANCELLATION: pgettext_lazy("in a sentence", "cancellation"),
    RequestKind.NON_RENEWAL: pgettext_lazy("in a sentence", "non-renewal"),
}


@dataclass(frozen=True)
class Entry:
    day: date
    text: str
    by: str = ""


def history_of(*, contract: Contract) -> list[Entry]:
    """Newest first. The first and last day are among them even while they lie ahead."""
    if contract.is_void:
        return list(_events(contract))[::-1]
    entries = [
        Entry(contract.first_day, _("First day of %(plan)s.") % {"plan": contract.plan}),
        *_renewals(contract),
        *_events(contract),
        *_suspensions(contract),
    ]
    if contract.last_day:
        text = _("Last day of the option.")
        if contract.end_cause:
            text = _("Last day of the option (%(cause)s).") % {
                "cause": contract.get_end_cause_display()
            }
        entries.append(Entry(contract.last_day, text))
    return sorted(entries, key=lambda entry: entry.day)[::-1]


def describe_changes(changes: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Figures of the terms, and perhaps a `plan` by name, as labels and values."""
    described = [(_("new plan"), changes["plan"])] if "plan" in changes else []
    fields: list[Field[Any, Any]] = list(ContractTerms._meta.fields)
    for field in fields:
        value = changes.get(field.name)
        if value is None or value == "" or value is False:
            continue
        if value is True:
            value = _("Yes")
        elif field.name == "source_type":
            value = SourceType(value).label
        elif field.name == "unit_price":
            value = formats.unit_price(Decimal(value))
        elif field.name not in ("facility_code", "prefecture"):
            value = formats.number(Decimal(value))
        described.append((str(field.verbose_name), str(value)))
    designations = [changes.get(name) for name in ContractTerms.DESIGNATIONS]
    # Changes stored before co-firing could be excluded do not name it.
    if designations[:-1] == [False, "", "", "", None] and not designations[-1]:
        described.append((_("designations"), _("all removed")))
    return described


def changes_in_words(changes: Mapping[str, Any]) -> str:
    return " / ".join(f"{label}: {value}" for label, value in describe_changes(changes))


def _events(contract: Contract) -> Iterator[Entry]:
    return map(_entry_of, contract.events.select_related("recorded_by").order_by("pk"))


def _entry_of(event: ContractEvent) -> Entry:
    facts = dict(event.facts)
    if "kind" in facts:
        facts |= {"kind": _KINDS[facts["kind"]], "party": Party(facts["party"]).label}
    for name in facts.keys() & {"old_price", "new_price"}:
        facts[name] = formats.unit_price(Decimal(facts[name]))
    text = _SENTENCES[EventKind(event.kind)] % facts
    if detail := changes_in_words(facts.get("changes", {})) or facts.get("note"):
        text = _("%(sentence)s (%(detail)s)") % {"sentence": text, "detail": detail}
    user = event.recorded_by
    return Entry(event.occurred_on, text, user.get_full_name() or str(user) if user else "")


def _renewals(contract: Contract) -> Iterator[Entry]:
    for renewal in contract.renewals.filter(first_day__lt=contract.period.end):
        text = _("The contract renewed for a term to %(last_day)s.")
        yield Entry(renewal.first_day, text % {"last_day": renewal.last_day})


def _suspensions(contract: Contract) -> Iterator[Entry]:
    for suspension in Suspension.objects.filter(
        Q(contract=contract) | Q(contract__isnull=True, plan=contract.plan_id),
        Q(last_day__isnull=True) | Q(last_day__gte=contract.first_day),
        first_day__lt=contract.period.end,
    ):
        text = _("The option is suspended from this day. Reason: %(reason)s")
        yield Entry(suspension.first_day, text % {"reason": suspension.reason})
        if suspension.last_day:
            yield Entry(suspension.last_day, _("Last day of the suspension."))
