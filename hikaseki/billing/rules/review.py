"""Comparing what is due for a site with what was billed."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from hikaseki.billing.rules._billing_periods import own_readings
from hikaseki.billing.rules._plausibility import Implausibility
from hikaseki.billing.rules.holds import HoldReason
from hikaseki.billing.rules.lines import HeldLine, Line, Metered, Option, cycle_of, lines_due
from hikaseki.billing.rules.postings import ChainEnd, Posting, postings
from hikaseki.billing.rules.rates import Meter, Rates
from hikaseki.core.periods import ONE_DAY


class DoubtedReading(NamedTuple):
    """Why a reading is implausible, and the reading as it was billed before, if it was."""

    why: Implausibility
    billed: Metered | None


@dataclass(slots=True)
class SiteLedger:
    """A site's contracts, readings, charges and holds from `since` on, in whole cycles."""

    site_id: int
    meter: Meter
    since: date
    options: list[Option]
    readings: list[Metered]
    # Both by contract id and first day.
    entries: dict[tuple[int, date], ChainEnd]
    holds: dict[tuple[int, date], int]
    # By the reading's first day.
    implausible: dict[date, DoubtedReading] = field(default_factory=dict)

    def is_priced_by(self, rates: Rates) -> bool:
        return all(option.plan_id in rates.plans for option in self.options)


class Waiting(NamedTuple):
    site_id: int
    since: date
    due_on: date


@dataclass
class Reconciliation:
    """What a run must post, hold and leave for later, so that sites are billed what is due."""

    postings: list[Posting] = field(default_factory=list)
    holds: list[tuple[int, HeldLine]] = field(default_factory=list)
    waiting: list[Waiting] = field(default_factory=list)

    def add_site(self, book: SiteLedger, *, rates: Rates, read_through: date) -> None:
        site = book  # The argument keeps its released name.
        latest = site.entries.copy()
        for cycle, readings in self._cycles_read(site, read_through).items():
            for option in site.options:
                period = readings
                if len(readings) > 1:
                    period = own_readings(option.customer_id, site.options, readings)
                if not period:
                    continue
                lines = lines_due(option, site.meter, cycle, period, rates)
                if site.implausible and any(each.first_day in site.implausible for each in period):
                    lines = _holding_implausible(lines, site, option, cycle, period, rates)
                for line in lines:
                    key = (option.contract_id, line.first_day)
                    if isinstance(line, Line):
                        if line.read_on > read_through and not _corrects_a_charge(line, site):
                            self.waiting.append(Waiting(site.site_id, line.first_day, line.read_on))
                        else:
                            self.postings += postings(option[:3], latest.pop(key, None), line)
                        continue
                    self.holds.append((option.contract_id, line))
                    # A missing rate is not zero, so a charge for the same days stands meanwhile.
                    if key in latest and _stands_meanwhile(latest[key].line, line, site):
                        del latest[key]
        for (contract_id, _), entry in latest.items():
            owner = next(option for option in site.options if option.contract_id == contract_id)
            self.postings += postings(owner[:3], entry, None)

    def _cycles_read(self, site: SiteLedger, read_through: date) -> dict[date, list[Metered]]:
        """The readings to bill, by cycle: those read in time, and any that a later run took."""
        dealt_with = date.min
        if site.entries or site.holds:
            dealt_with = max(first_day for _, first_day in (*site.entries, *site.holds))
        cycles: dict[date, list[Metered]] = {}
        for reading in site.readings:
            if reading.last_day >= read_through and reading.first_day > dealt_with:
                read_on = _day_read(reading, site.options)
                if read_on > read_through:
                    self.waiting.append(Waiting(site.site_id, reading.first_day, read_on))
                    break
            cycle = cycle_of(reading.first_day, reading.last_day, site.meter.metering_day)
            cycles.setdefault(cycle, []).append(reading)
        return cycles


def _holding_implausible(
    lines: Iterator[Line | HeldLine],
    site: SiteLedger,
    option: Option,
    cycle: date,
    readings: list[Metered],
    rates: Rates,
) -> Iterator[Line | HeldLine]:
    """Holds a billing period's implausible readings, and keeps their kWh out of the other lines."""
    nothing = Decimal(0)
    believed = [
        doubt.billed or each._replace(kwh=nothing, backup_kwh=nothing)
        if (doubt := site.implausible.get(each.first_day))
        else each
        for each in readings
    ]
    for line, sober in zip(
        lines, lines_due(option, site.meter, cycle, believed, rates), strict=True
    ):
        if not (doubt := _doubt_about(line, site)):
            yield sober
        elif isinstance(line, HeldLine) and line.reason == HoldReason.AMOUNT_TOO_LARGE:
            # Accepting it would not help.
            yield line
        else:
            reason = (HoldReason.IMPLAUSIBLE.value, doubt.why.to_text())
            yield HeldLine(line.first_day, line.last_day, line.plan_year, *reason)


def _doubt_about(line: Line | HeldLine, site: SiteLedger) -> DoubtedReading | None:
    own = (each for each in site.readings if each.last_day >= line.first_day)
    return site.implausible.get(next(own).first_day)


def _stands_meanwhile(billed: Line, held: HeldLine, site: SiteLedger) -> bool:
    doubt = _doubt_about(held, site)
    return billed.last_day == held.last_day and not (doubt and doubt.billed is None)


def _day_read(reading: Metered, options: list[Option]) -> date:
    """The day after its last, except that a main contract's final reading is owed as that ends."""
    is_final = any(option.ends_supply and option.last_day == reading.last_day for option in options)
    return reading.last_day if is_final else reading.last_day + ONE_DAY


def _corrects_a_charge(line: Line, site: SiteLedger) -> bool:
    """A correction is due in any run; a first charge only once its reading has been read."""
    return any(
        entry.is_live
        and entry.line.first_day <= line.last_day
        and line.first_day <= entry.line.last_day
        for entry in site.entries.values()
    )


# Released names.
SiteBook = SiteLedger
Review = Reconciliation
