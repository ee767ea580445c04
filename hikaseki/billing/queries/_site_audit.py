"""Compares a range of sites' charges and holds with what their readings and terms give."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.billing.models import Charge, Hold
from hikaseki.billing.queries._site_ledgers import site_ledgers
from hikaseki.billing.queries.rates import rates_in_use
from hikaseki.billing.rules.holds import HoldReason
from hikaseki.billing.rules.inputs import FeeInputs, OptionInputs
from hikaseki.billing.rules.lines import HeldLine, Line, cycle_of
from hikaseki.billing.rules.pricing import amount_sen, fee_sen, quantities
from hikaseki.billing.rules.rates import Rates
from hikaseki.billing.rules.review import Reconciliation, SiteLedger
from hikaseki.contracts.models import Contract, Site, SiteChange
from hikaseki.contracts.rules._price_rules import price_rule
from hikaseki.contracts.rules.vocabulary import VolumeRule
from hikaseki.core._audit import IdRange
from hikaseki.core.periods import EARLIEST_YEAR, LATEST_YEAR, ONE_DAY

FIGURES = ("covered_days", "usage_kwh", "green_kwh", "billed_kwh", "amount_sen")

# A contract's id and a line's first day.
_Key = tuple[int, date]
# A message that still lacks the contract's number, the contract's id, and its other values.
_Problem = tuple[str, int, dict[str, Any]]


def site_mismatches(ids: IdRange) -> Iterator[str]:
    rates = rates_in_use()
    notes = defaultdict(list)
    for site_id, *note in SiteChange.objects.filter(ids.of("site")).values_list(
        "site", "since", "due_on"
    ):
        notes[site_id].append(note)
    site_ids = Site.objects.filter(ids.of()).values_list("pk", flat=True)
    holds = Hold.objects.filter(ids.of("contract__site"), kind=Charge.Kind.OPTION)
    held = {pk: HeldLine(*values) for pk, *values in holds.values_list("pk", *HeldLine._fields)}
    problems = [
        problem
        for site in site_ledgers(dict.fromkeys(site_ids, date.min))
        for problem in _problems(site, rates, notes.get(site.site_id, []), held)
    ]
    contracts = Contract.objects.filter(pk__in={contract for _text, contract, _more in problems})
    numbers = dict(contracts.values_list("pk", "number"))
    for message, contract_id, values in problems:
        yield message % {"number": numbers[contract_id], **values}


def miscalculated_message() -> str:
    return _("Charge %(id)s of contract %(number)s does not follow from its recorded inputs.")


def recomputed(kind: str, stored: Any) -> list[int] | None:
    """The `FIGURES` that a charge's recorded inputs give, if they can be read."""
    try:
        if kind == Charge.Kind.CERTIFICATE_FEE:
            return [0, 0, 0, 0, fee_sen(FeeInputs.from_stored(stored))]
        inputs = OptionInputs.from_stored(stored)
        volume, price = inputs.volume, inputs.price
        # Each raises for a rule that is unknown.
        price_rule(price.basis), VolumeRule(volume.rule)
        usage, green, billed = quantities(
            volume, inputs.kwh, inputs.backup_kwh, inputs.usage_before
        )
        amount = amount_sen(price, billed, inputs.priced_before)
        return [volume.covered_days, usage, green, billed, amount]
    except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError):
        return None


def _problems(
    site: SiteLedger, rates: Rates, notes: list[list[date]], stored_holds: dict[int, HeldLine]
) -> Iterator[_Problem]:
    """Each reading is priced once. Only a line that is not what that gives is looked at again."""
    live = {key: entry for key, entry in site.entries.items() if entry.is_live}
    if not site.is_priced_by(rates):
        if live:
            yield _not_as_due(min(live)[0])
        return
    afresh = Reconciliation()
    afresh.add_site(replace(site, entries={}), rates=rates, read_through=date.max)
    due = {(each.contract_id, each.line.first_day): each.line for each in afresh.postings}
    odd = [key for key, entry in live.items() if not _is_same(entry.line, due.get(key))]
    if not (odd or afresh.holds or site.holds) and len(due) == len(live):
        return

    for key in odd:
        line = live[key].line
        figures = [getattr(line, name) for name in FIGURES]
        if recomputed(Charge.Kind.OPTION, json.loads(line.inputs)) != figures:
            yield miscalculated_message(), key[0], {"id": live[key].id}
    for earlier, later in pairwise(sorted(live) if odd else ()):
        if earlier[0] == later[0] and later[1] <= live[earlier].line.last_day:
            yield (
                _("Contract %(number)s is charged twice for %(day)s."),
                later[0],
                {"day": later[1]},
            )

    held = {(contract_id, line.first_day): line for contract_id, line in afresh.holds}
    unbilled = [key for key in (*due, *held) if key not in live]
    awaited = _AwaitedDays(site, notes, [day for _contract, day in unbilled])
    wrong = [key for key in unbilled if key in due]
    if any(key[1] not in awaited for key in odd):
        found = Reconciliation()
        found.add_site(site, rates=rates, read_through=date.max)
        wrong += [(each.contract_id, each.line.first_day) for each in found.postings]
        wrong += [key for key in odd if key in due and _is_misdated(key, live[key].line, due[key])]
    for key in held.keys() | site.holds.keys():
        stored = stored_holds.get(site.holds.get(key, 0))
        if not _is_rightly_held(stored, held.get(key), is_billed=key in live):
            wrong.append(key)
    if contract_ids := [contract_id for contract_id, day in wrong if day not in awaited]:
        yield _not_as_due(contract_ids[0])


class _AwaitedDays:
    """The days that the next run will look at, whose lines may therefore differ.

    A correction leaves all later days open. A new reading leaves only the cycles not yet billed.
    """

    def __init__(self, site: SiteLedger, notes: list[list[date]], unbilled: list[date]) -> None:
        self._site = site
        self._corrected_since = min(
            (since for since, due_on in notes if not EARLIEST_YEAR <= due_on.year <= LATEST_YEAR),
            default=date.max,
        )
        noted = [since for since, _due_on in notes]
        first = min(noted, default=date.max)
        days = (*noted, *(day for day in unbilled if self._last_day(day) >= first))
        self._cycles = {self._cycle(day) for day in days} - {None}

    def __contains__(self, day: date) -> bool:
        return self._last_day(day) >= self._corrected_since or self._cycle(day) in self._cycles

    def _cycle(self, day: date) -> date | None:
        reading = next((each for each in self._site.readings if each.last_day >= day), None)
        return cycle_of(*reading[:2], self._site.meter.metering_day) if reading else None

    def _last_day(self, day: date) -> date:
        return next(
            (each.last_day for each in self._site.readings if each[0] <= day <= each[1]), day
        )


def _is_same(billed: Line, due: Line | None) -> bool:
    return due is not None and billed[:-1] == due[:-1] and _is_same_json(billed.inputs, due.inputs)


@lru_cache(maxsize=16384)
def _is_same_json(one: str, other: str) -> bool:
    """PostgreSQL gives JSON back in its own order and spacing. Like contracts repeat a text."""
    return one == other or json.loads(one) == json.loads(other)


def _is_misdated(key: _Key, billed: Line, due: Line) -> bool:
    """A run leaves the day read alone, since an end of supply recorded later moves it by one."""
    if billed.read_on == due.read_on:
        return False
    ended_then = Contract.history.filter(id=key[0], last_day=min(billed.read_on, due.read_on))
    return abs(billed.read_on - due.read_on) != ONE_DAY or not ended_then.exists()


def _is_rightly_held(stored: HeldLine | None, due: HeldLine | None, *, is_billed: bool) -> bool:
    if due and due.reason == HoldReason.IMPLAUSIBLE:
        # Its figures move with the settings, and it may have been billed before it was doubted.
        return stored[:-1] == due[:-1] if stored else is_billed
    return stored == due


def _not_as_due(contract_id: int) -> _Problem:
    message = _(
        "The charges of contract %(number)s differ from what its readings and terms "
        "give. Run billing with --recheck to post corrections."
    )
    return message, contract_id, {}
