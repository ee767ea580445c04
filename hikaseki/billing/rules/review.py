"""Comparing what is due for a site with what was billed."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from hikaseki.billing.rules.lines import HeldLine, Line, Metered, Option, cycle_of, lines_due
from hikaseki.billing.rules.postings import Entry, Posting, postings
from hikaseki.billing.rules.rates import Meter, Rates
from hikaseki.core.periods import ONE_DAY


@dataclass(slots=True)
class SiteBook:
    """A site from `since` on. Its readings make whole cycles; its ledger goes back as far."""

    site_id: int
    meter: Meter
    since: date
    options: list[Option]
    readings: list[Metered]
    # Both by contract id and first day.
    entries: dict[tuple[int, date], Entry]
    holds: dict[tuple[int, date], int]

    def is_priced_by(self, rates: Rates) -> bool:
        return all(option.plan_id in rates.plans for option in self.options)


class Waiting(NamedTuple):
    site_id: int
    since: date
    due_on: date


@dataclass
class Review:
    postings: list[Posting] = field(default_factory=list)
    holds: list[tuple[int, HeldLine]] = field(default_factory=list)
    waiting: list[Waiting] = field(default_factory=list)

    def add_site(self, book: SiteBook, *, rates: Rates, read_through: date) -> None:
        latest = dict(book.entries)
        for cycle, readings in self._cycles_read(book, read_through).items():
            for option in book.options:
                for line in lines_due(option, book.meter, cycle, readings, rates):
                    key = (option.contract_id, line.first_day)
                    if isinstance(line, Line):
                        if line.read_on > read_through and not _corrects_a_charge(line, book):
                            self.waiting.append(Waiting(book.site_id, line.first_day, line.read_on))
                        else:
                            self.postings += postings(option[:3], latest.pop(key, None), line)
                        continue
                    self.holds.append((option.contract_id, line))
                    # A missing rate is not zero, so a charge for the same days stands meanwhile.
                    if key in latest and latest[key].line.last_day == line.last_day:
                        del latest[key]
        for (contract_id, _), entry in latest.items():
            owner = next(option for option in book.options if option.contract_id == contract_id)
            self.postings += postings(owner[:3], entry, None)

    def _cycles_read(self, book: SiteBook, read_through: date) -> dict[date, list[Metered]]:
        """A run for an earlier month must not take back what a later one has dealt with."""
        dealt_with = date.min
        if book.entries or book.holds:
            dealt_with = max(first_day for _, first_day in (*book.entries, *book.holds))
        cycles: dict[date, list[Metered]] = {}
        for reading in book.readings:
            if reading.last_day >= read_through and reading.first_day > dealt_with:
                read_on = reading.last_day + ONE_DAY
                self.waiting.append(Waiting(book.site_id, reading.first_day, read_on))
                break
            cycle = cycle_of(reading.first_day, reading.last_day, book.meter.metering_day)
            cycles.setdefault(cycle, []).append(reading)
        return cycles


def _corrects_a_charge(line: Line, book: SiteBook) -> bool:
    """A correction is due in any run; a first charge only once its reading has been read."""
    return any(
        entry.is_live
        and entry.line.first_day <= line.last_day
        and line.first_day <= entry.line.last_day
        for entry in book.entries.values()
    )
