"""Something that is owed by a date. Each app derives its own from its data; none is stored."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum


class State(StrEnum):
    DONE = "done"
    # Nothing stands in the way, so a person or the next sweep can do it now.
    READY = "ready"
    BLOCKED = "blocked"
    # Its time has not come.
    UPCOMING = "upcoming"


@dataclass(frozen=True, kw_only=True, slots=True)
class Obligation:
    """One line of the calendar. Where there could be a million, one line counts a group.

    Texts are already translated into the active language.
    """

    # The same in every language and on every day, so that staff are reminded of it only once.
    key: str
    what: str
    for_whom: str
    due_on: date
    state: State
    # How many are still owed or, once done, how many there were. None if nothing is counted.
    count: int | None = None
    blocked_by: str = ""
    # The admin page on which it is done or unblocked, as a path.
    link: str = ""
    # The sweep does it once it is ready.
    is_automatic: bool = False
    # How long before the deadline staff are first reminded.
    warning_days: int = 14

    def days_left(self, as_of: date) -> int:
        return (self.due_on - as_of).days

    def is_overdue(self, as_of: date) -> bool:
        return self.state != State.DONE and self.due_on < as_of

    def is_near(self, as_of: date) -> bool:
        return self.state != State.DONE and 0 <= self.days_left(as_of) <= self.warning_days
