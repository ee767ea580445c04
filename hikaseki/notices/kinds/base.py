"""What a kind of notice provides. The sweep, the calendar and previews all derive from it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar

from django.db.models import Max, Model, QuerySet

from hikaseki.contracts.models import Contract, Customer, Plan
from hikaseki.core._read_once import read_once
from hikaseki.core.bulk import chunked
from hikaseki.notices.models import NoticeKind
from hikaseki.notices.rules.blocks import Block


@dataclass(frozen=True, kw_only=True)
class Draft:
    """A notice before it has a number. Give either `customer` or `audience`."""

    kind: NoticeKind
    # Stable and unique within the kind. A draft with a known subject is a correction.
    subject: str
    plan: Plan
    year: int
    title: str
    blocks: Sequence[Block]
    customer: Customer | None = None
    contract: Contract | None = None
    # One document for all these contracts' customers. Issuing it again adds those who lack it.
    audience: QuerySet[Contract] | None = None
    # JSON that decides whether it says anything new. By default, the title and blocks do.
    facts: Any = None
    in_writing: bool = False
    is_public: bool = False
    # The `Doubt` that keeps its figures from being final. The sweep keeps drafting it.
    waits_for: str = ""
    # It cannot go meanwhile, even as a provisional notice.
    is_held_back: bool = False
    # The ids of the notified shortfalls on which it is the last word.
    closes: Sequence[int] = ()


@dataclass(frozen=True, kw_only=True)
class Owed:
    """A group of notices with one deadline: a line on the calendar, such as a plan's year."""

    # Stable and unique within the kind, and all that `subjects` and `drafts` are told.
    key: str
    plan: Plan
    due_on: date
    year: int | None = None
    # Tells it from other groups of the same plan and year, translated.
    detail: str = ""
    opens_on: date = date.min
    # Why none of them can go yet, translated.
    blocked_by: str = ""
    # A stamp of the inputs: the subjects are queued again whenever it changes, and only then.
    # Without one they are queued by every sweep until `is_done`.
    basis: str = ""
    # If left out, the group is done once its basis is queued and the queue is worked off.
    is_done: bool | None = None
    count: int | None = None
    # Where staff can lift the block.
    link: str = ""
    warning_days: int = 14


class NoticeSource(ABC):
    kind: ClassVar[NoticeKind]
    # What the subjects' ids are of, so that staff are told whose notice failed.
    subject_model: ClassVar[type[Model] | None] = None
    # Its drafts may set `waits_for`. Its subjects are then customers, or the one default.
    can_wait: ClassVar[bool] = False
    # False if none of its groups has a `year`, so that the year-end close need not ask.
    has_years: ClassVar[bool] = True

    @abstractmethod
    def owed(self, *, as_of: date) -> Iterable[Owed]:
        """All that is undone, soon due or lately done. Every sweep asks, so it must be cheap."""

    def subjects(self, *, key: str, as_of: date) -> Iterable[int]:
        """The ids, of any model, that may need a notice in a group. By default it is one notice."""
        return [0]

    @abstractmethod
    def drafts(self, *, key: str, ids: Sequence[int], as_of: date) -> Iterable[Draft]:
        """The notices for one chunk of those ids, in a few queries and with no writes."""

    def take(self, *, key: str, ids: Sequence[int]) -> None:  # noqa: B027
        """Marks the subjects as dealt with, just before `drafts`. A preview never calls it."""

    def subjects_for(self, *, key: str, customer: Customer, as_of: date) -> Iterable[int]:
        """Finds one customer's for a preview. A kind with many subjects knows a quicker way."""

        def is_theirs(ids: Sequence[int]) -> bool:
            drafts = self.drafts(key=key, ids=ids, as_of=as_of)
            return any(draft.customer in (customer, None) for draft in drafts)

        for ids in chunked(self.subjects(key=key, as_of=as_of), 100):
            if is_theirs(ids):
                yield from (each for each in ids if is_theirs([each]))


@read_once
def audience_stamp(as_of: date) -> str:
    """For the basis of a shared document: changes each day, and with each new contract."""
    return f"{as_of}:{Contract.objects.aggregate(last=Max('pk'))['last']}"
