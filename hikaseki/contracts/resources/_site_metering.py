"""What a contracts file does to one site's metering day and voltage.

A row gives them as on its contract's first day. Another value is a change from that day if the
contract brings a new occupant, and otherwise a correction, which a file makes only before billing.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from hikaseki.contracts.models import MeteringChange, Site
from hikaseki.contracts.resources.contract_terms import Changes
from hikaseki.core._dated import dated_fact
from hikaseki.core.imports.report import Report
from hikaseki.core.imports.rows import Row
from hikaseki.core.periods import Period


class Stay(NamedTuple):
    """A contract of the site, as the file leaves it."""

    first_day: date
    customer_number: str
    is_billed: bool
    # None if the file does not name it.
    row: Row | None


class MeteringDraft:
    """A site's dated changes, as edited by its rows and not yet saved."""

    def __init__(self, site: Site, stored: Iterable[MeteringChange], report: Report) -> None:
        self._site, self._report = site, report
        self._changes = {change.starts_on: change for change in stored}
        self._edited: dict[date, MeteringChange] = {}
        # The first day whose values have changed.
        self.since: date | None = None

    def take(self, stays: Sequence[Stay]) -> dict[str, Changes]:
        """Applies the rows, and returns what each contract's changes, by its number."""
        stays = sorted(stays, key=lambda stay: stay.first_day)
        found: dict[str, Changes] = {}
        for position, stay in enumerate(stays):
            for name in MeteringChange.FACTS:
                if (row := stay.row) and (change := self._take(row, name, stays, position)):
                    found.setdefault(row["number"], {})[name] = change
        return found

    def edited(self) -> Iterator[MeteringChange]:
        """The changes to write, once the site has been saved."""
        for change in self._edited.values():
            change.site_id = self._site.pk
            yield change

    def _take(
        self, row: Row, name: str, stays: Sequence[Stay], position: int
    ) -> tuple[Any, Any] | None:
        stay, site = stays[position], self._site
        fact = dated_fact(name, getattr(site, name), site.later_changes)
        # Another system's file may give today's value for a contract that began under an older one.
        ends = [*(each.first_day for each in stays[1:]), date.max]
        end = date.max if stay.is_billed else ends[position]
        if row[name] in (fact.on(stay.first_day), *fact.during(Period(stay.first_day, end))):
            return None
        since = next(span.start for span, _value in fact.spans() if stay.first_day in span)
        if position and stays[position - 1].customer_number != stay.customer_number:
            since = stay.first_day
        reached = [each for each, ends_on in zip(stays, ends, strict=True) if ends_on > since]
        agreed = [each.row for each in reached if each.row and each.first_day < stay.first_day]
        if any(each.is_billed for each in reached):
            self._report.problem(row.number, name, _needs_a_date())
        elif agreed:
            message = _(
                "Row %(row)s has the same site and customer, but another value here. Give a "
                "change and its day in a site-changes file."
            )
            self._report.problem(row.number, name, message % {"row": agreed[-1].number})
        else:
            self._set(name, row[name], since)
            return fact.on(stay.first_day), row[name]
        return None

    def _set(self, name: str, value: Any, since: date) -> None:
        self.since = min(since, self.since or since)
        if since == date.min:
            setattr(self._site, name, value)
            return
        change = self._changes.setdefault(since, MeteringChange(starts_on=since))
        setattr(change, name, value)
        self._edited[since] = change
        self._site.later_changes = MeteringChange.as_text(self._changes.values())


def _needs_a_date() -> str:
    return _(
        "Charges were billed with the present value. If it changes from a day, import that as "
        "site-changes (供給地点特定番号, 適用開始日, 計量日, 電圧区分). If it was always wrong, "
        "use “Correct a mistake” on the site's page."
    )
