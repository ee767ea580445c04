"""Telling billing what to look at again."""

from collections.abc import Iterable
from datetime import date

from hikaseki.contracts.models import SiteChange
from hikaseki.core._journal import current_change_id
from hikaseki.core.bulk import insert_rows
from hikaseki.core.locks import Lock, lock
from hikaseki.core.periods import ONE_DAY

SINCE_EVER = date.min
AT_ONCE = date.min
# Due at once, and known to need no approver or to have had one.
CLEARED = date.min + ONE_DAY
# Never due: cleared, but it shares a period with a change that is not.
FOLLOWS = date.max - ONE_DAY
# Never due: its corrections are measured, and wait for the run's verdict or an approver's.
UNCLEARED = date.max


def lock_book() -> None:
    """The released name of `lock(Lock.CONTRACTS)`."""
    lock(Lock.CONTRACTS)


def note_changes(changes: Iterable[tuple[int, date, date]]) -> None:
    """Each change is a site's id, the first day affected, and the day from which it is due."""
    if notes := list(changes):
        note_changes_of(current_change_id(), notes)


def note_changes_of(change_id: int | None, notes: Iterable[tuple[int, date, date]]) -> None:
    """As `note_changes`, for notes whose cause is not the edit or import that is under way."""
    rows = ((*note, change_id) for note in notes)
    insert_rows(SiteChange, ("site", "since", "due_on", "change"), rows)


def note_change(*, site_id: int, since: date) -> None:
    note_changes([(site_id, since, AT_ONCE)])


def _note_readings(readings: Iterable[tuple[int, date, date]]) -> None:
    """For readings that were corrected, withdrawn or accepted: a site's id, first and last day."""
    if places := list(readings):
        change_id = current_change_id()
        # From the day before, because the reading before may have shared its billing period.
        rows = ((site, first - ONE_DAY, last, AT_ONCE, change_id) for site, first, last in places)
        insert_rows(SiteChange, ("site", "since", "until", "due_on", "change"), rows)
