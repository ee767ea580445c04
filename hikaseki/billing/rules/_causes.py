"""Which changes lie behind a site's corrections, and which postings must wait for them."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from hikaseki.billing.rules._corrections import (
    CorrectedPeriod,
    CorrectionSize,
    corrected_periods,
    days_shared,
)
from hikaseki.billing.rules.inputs import _only_usage_differs
from hikaseki.billing.rules.lines import cycle_of
from hikaseki.billing.rules.postings import Posting
from hikaseki.billing.rules.review import SiteLedger
from hikaseki.core.periods import ONE_DAY

# By contract id and first day, the ids of the changes behind a chain's new lines.
Causes = dict[tuple[int, date], list[int]]


class Cause(NamedTuple):
    """What a note to billing says of its site."""

    change_id: int | None
    since: date
    # For a note about one reading, which runs from the day after `since` to this one.
    until: date | None
    # Whether its corrections may be posted: it was found small, or approved.
    is_cleared: bool


@dataclass
class SiteCorrections:
    """A site's postings that may be made, and the notes that must stay for the others."""

    postings: list[Posting]
    causes: Causes = field(default_factory=dict)
    # Each change's size is given once, with the first of its notes.
    kept: dict[Cause, CorrectionSize] = field(default_factory=dict)


def sort_out(
    site: SiteLedger,
    postings: Sequence[Posting],
    causes: Collection[Cause],
    *,
    put_right: Collection[date],
    voided_by: Mapping[int, int | None],
    clears_all: bool,
) -> SiteCorrections:
    """Keeps back each period that an uncleared change corrects, and whatever overlaps it.

    `put_right` has the first days of lines whose reading is or was implausible. Changes that
    meet in a period cannot be told apart there, so each is measured by its whole difference.
    But a voiding, whose change `voided_by` gives by contract id, leaves the others nothing to do.
    """
    behind = {
        period: [
            cause for cause in causes if cause.change_id == voided_by.get(period.contract_id, 0)
        ]
        or _behind(period, causes, site)
        for period in corrected_periods(postings)
    }
    differences = defaultdict(list)
    waiting: set[Posting] = set()
    for period, own in behind.items():
        is_mended = any(posting.line.first_day in put_right for posting in period.postings)
        uncleared = {c.change_id for c in own if not (c.is_cleared or (is_mended and c.until))}
        for change_id in () if clears_all or period.is_migrated else uncleared:
            differences[change_id].append(period.difference_sen)
            waiting.update(period.postings)
    _add_overlapping(waiting, postings, behind)

    found = SiteCorrections([posting for posting in postings if posting not in waiting])
    sizes = {change_id: CorrectionSize.of(each) for change_id, each in differences.items()}
    for period, own in behind.items():
        if period.postings[0] not in waiting:
            ids = sorted({cause.change_id for cause in own if cause.change_id})
            found.causes |= {(p.contract_id, p.line.first_day): ids for p in period.postings if ids}
            continue
        for cause in own:
            if cause not in found.kept:
                size = None if cause.is_cleared else sizes.pop(cause.change_id, None)
                found.kept[cause] = size or CorrectionSize()
    return found


def _behind(period: CorrectedPeriod, causes: Collection[Cause], site: SiteLedger) -> list[Cause]:
    first_day, last_day = period.first_day, period.last_day
    readings = [
        cause
        for cause in causes
        if cause.until
        and (
            (cause.since < last_day and first_day <= cause.until)
            or cycle_of(cause.since + ONE_DAY, cause.until, site.meter.metering_day) == period.cycle
        )
    ]
    if readings and _is_of_usage_alone(period):
        return readings
    others = [cause for cause in causes if not cause.until]
    reaching = [cause for cause in others if cause.since <= last_day]
    # A billing period is worked out whole, so a change late in it can alter an earlier line.
    # What no note accounts for was edited in SQL.
    return readings + reaching or others or [Cause(None, first_day, None, False)]


def _is_of_usage_alone(period: CorrectedPeriod) -> bool:
    old = [posting.line for posting in period.postings if posting.is_reversal]
    new = [posting.line for posting in period.postings if not posting.is_reversal]
    return len(old) == len(new) and all(
        was[:4] == now[:4] and _only_usage_differs(was.inputs, now.inputs)
        for was, now in zip(sorted(old), sorted(new), strict=True)
    )


def _add_overlapping(
    waiting: set[Posting], postings: Sequence[Posting], periods: Collection[CorrectedPeriod]
) -> None:
    """No day is charged afresh while an old charge for it stands, on any of a site's contracts."""
    period_of = {posting: period.postings for period in periods for posting in period.postings}
    standing = [posting for posting in waiting if posting.is_reversal]
    while standing:
        old = standing.pop().line
        for new in postings:
            if not new.is_reversal and days_shared(old, new.line) and new not in waiting:
                together = period_of.get(new, [new])
                waiting.update(together)
                standing += [posting for posting in together if posting.is_reversal]
