"""A group's notices as they would be issued now, unsaved."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice

from hikaseki.certificates.choices import Doubt
from hikaseki.contracts.models import Customer
from hikaseki.core.errors import Refusal
from hikaseki.notices.kinds.base import Draft
from hikaseki.notices.kinds.registry import sources
from hikaseki.notices.models import Notice, QueuedSubject, WaitingSubject
from hikaseki.notices.queries.drafts import fingerprint, latest_versions
from hikaseki.notices.queries.owed import GroupStanding

MOST_SHOWN = 10
_MOST_WAITING_SHOWN = 100


@dataclass(frozen=True)
class NoticePreview:
    subject_id: int
    # Its place among that subject's drafts.
    index: int
    draft: Draft
    latest: Notice | None

    @property
    def is_issued(self) -> bool:
        return self.latest is not None and self.latest.fingerprint == fingerprint(self.draft)

    @property
    def doubt(self) -> Doubt | None:
        return Doubt(self.draft.waits_for) if self.draft.waits_for else None


def previews(*, standing: GroupStanding, customer_number: str, as_of: date) -> list[NoticePreview]:
    """The group's first few, or one customer's."""
    source, key = sources()[standing.kind], standing.owed.key
    ids = source.subjects(key=key, as_of=as_of)
    if customer_number:
        customer = Customer.objects.filter(number=customer_number).first()
        ids = source.subjects_for(key=key, customer=customer, as_of=as_of) if customer else []
    found: list[tuple[int, int, Draft]] = []
    # Some subjects turn out to need no notice.
    for subject_id in list(islice(ids, 3 * MOST_SHOWN)):
        if len({each[0] for each in found}) == MOST_SHOWN:
            break
        try:
            drafts = drafts_of(standing=standing, ids=[subject_id], as_of=as_of)
        except Refusal:
            continue
        found += [(subject_id, index, draft) for index, draft in enumerate(drafts)]
    latest = latest_versions([draft for _id, _index, draft in found])
    return [
        NoticePreview(subject_id, index, draft, latest.get((draft.kind, draft.subject)))
        for subject_id, index, draft in found
    ]


def drafts_of(*, standing: GroupStanding, ids: Sequence[int], as_of: date) -> list[Draft]:
    return list(sources()[standing.kind].drafts(key=standing.owed.key, ids=ids, as_of=as_of))


def waiting_subjects(*, standing: GroupStanding) -> list[tuple[Customer | None, WaitingSubject]]:
    """The first of those who wait for final figures."""
    waiting = WaitingSubject.objects.filter(kind=standing.kind, key=standing.owed.key)
    rows = list(waiting.order_by("subject_id")[:_MOST_WAITING_SHOWN])
    customers = Customer.objects.in_bulk([row.subject_id for row in rows])
    return [(customers.get(row.subject_id), row) for row in rows]


def failures(*, standing: GroupStanding) -> list[tuple[str, str]]:
    """Whose notice failed, and why."""
    queue = QueuedSubject.objects.filter(kind=standing.kind, key=standing.owed.key)
    errors = dict(queue.exclude(error="").order_by("pk").values_list("subject_id", "error")[:50])
    model = sources()[standing.kind].subject_model
    subjects = model._default_manager.in_bulk(errors) if model else {}
    return [(str(subjects.get(each, f"#{each}")), error) for each, error in errors.items()]


Preview = NoticePreview  # Its released name.
