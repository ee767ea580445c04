"""Two shapes of source that several kinds share."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any

from django.db.models import QuerySet

from hikaseki.contracts.models import Customer, Plan
from hikaseki.notices.kinds.base import Draft, NoticeSource, Owed


class FlaggedSource(NoticeSource):
    """For records whose `awaits_notice` is set by the operation that changes them."""

    has_years = False
    # The column that identifies a letter: the record itself, or its customer.
    subject_column = "pk"
    customer_column = "contract__customer"

    @abstractmethod
    def records(self, key: str) -> QuerySet[Any]:
        """All of the group, notified or not."""

    def subjects(self, *, key: str, as_of: date) -> Iterable[int]:
        waiting = self.records(key).filter(awaits_notice=True).order_by(self.subject_column)
        return waiting.values_list(self.subject_column, flat=True).distinct()

    def subjects_for(self, *, key: str, customer: Customer, as_of: date) -> Iterable[int]:
        own = self.records(key).filter(**{self.customer_column: customer})
        return own.values_list(self.subject_column, flat=True).distinct()

    def take(self, *, key: str, ids: Sequence[int]) -> None:
        # Before drafting, so that a change made meanwhile sets the flag again.
        self.chunk(key, ids).filter(awaits_notice=True).update(awaits_notice=False)

    def chunk(self, key: str, ids: Sequence[int]) -> QuerySet[Any]:
        return self.records(key).filter(**{f"{self.subject_column}__in": ids})

    def _owed_by_day(self, name: str, rows: Sequence[tuple[int, Any, int, date]]) -> Iterator[Owed]:
        """A group for each row of a plan's id, a day, how many letters wait, and their deadline."""
        plans = Plan.objects.in_bulk() if rows else {}
        for plan_id, day, count, due_on in rows:
            yield Owed(
                key=f"{name}:{plan_id}:{day}",
                plan=plans[plan_id],
                due_on=due_on,
                opens_on=day or date.min,
                is_done=False,
                count=count,
            )


class CombinedSource(NoticeSource):
    """One kind of notice with several causes. A part's keys start with its name and a colon."""

    has_years = False
    parts: dict[str, NoticeSource]

    def owed(self, *, as_of: date) -> Iterator[Owed]:
        for part in self.parts.values():
            yield from part.owed(as_of=as_of)

    def subjects(self, *, key: str, as_of: date) -> Iterable[int]:
        return self._part(key).subjects(key=key, as_of=as_of)

    def subjects_for(self, *, key: str, customer: Customer, as_of: date) -> Iterable[int]:
        return self._part(key).subjects_for(key=key, customer=customer, as_of=as_of)

    def take(self, *, key: str, ids: Sequence[int]) -> None:
        self._part(key).take(key=key, ids=ids)

    def drafts(self, *, key: str, ids: Sequence[int], as_of: date) -> Iterable[Draft]:
        return self._part(key).drafts(key=key, ids=ids, as_of=as_of)

    def _part(self, key: str) -> NoticeSource:
        return self.parts[key.partition(":")[0]]


def id_in(key: str) -> int:
    """Keys read `name:id`, perhaps with more after."""
    return int(key.split(":")[1])
