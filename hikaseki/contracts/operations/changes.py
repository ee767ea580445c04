"""Telling billing what to look at again."""

from collections.abc import Iterable
from datetime import date

from hikaseki.contracts.models import SiteChange
from hikaseki.core._journal import current_change_id
from hikaseki.core.bulk import insert_rows
from hikaseki.core.locks import Lock, lock

AT_ONCE = date.min
SINCE_EVER = date.min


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
