"""One document for all of a plan's customers, about one dated row of master data."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar

from django.db.models import Q, QuerySet

from hikaseki.contracts.models import Contract, Plan
from hikaseki.contracts.rules.timing import NEWS_LASTS
from hikaseki.core.formats import japanese_date
from hikaseki.core.periods import ONE_DAY, fiscal_year_of
from hikaseki.notices.kinds.base import Draft, NoticeSource, Owed, audience_stamp
from hikaseki.notices.models import Notice
from hikaseki.notices.queries.drafts import fingerprint
from hikaseki.notices.rules.blocks import Block, paragraph


@dataclass(frozen=True, kw_only=True)
class Announcement:
    row_id: int
    plan: Plan
    effective_on: date
    title: str
    blocks: Sequence[Block]
    audience: QuerySet[Contract]
    notified_on: date = date.min
    # For one contract's customer alone.
    contract: Contract | None = None
    is_public: bool = False
    facts: Any = None


class PlanWideSource(NoticeSource):
    """Editing the row issues a corrected version, and deleting it a retraction."""

    name: ClassVar[str]
    model: ClassVar[Any]

    @abstractmethod
    def announcements(self, *, since: date) -> Iterable[Announcement]:
        """Those that take effect, or last, on or after that day."""

    def owed(self, *, as_of: date) -> Iterator[Owed]:
        for draft, effective_on, opens_on, issued in self._drafts(as_of):
            stated = fingerprint(draft)
            # Until it takes effect, those who join are sent it too.
            stamp = audience_stamp(as_of) if as_of < effective_on else ""
            yield Owed(
                key=draft.subject,
                plan=draft.plan,
                due_on=effective_on - ONE_DAY,
                opens_on=opens_on,
                basis=f"{stated}:{stamp}",
                is_done=issued is not None and issued.fingerprint == stated,
            )

    def subjects(self, *, key: str, as_of: date) -> list[int]:
        return [0]

    def drafts(self, *, key: str, ids: Sequence[int], as_of: date) -> list[Draft]:
        return [draft for draft, *_rest in self._drafts(as_of) if draft.subject == key]

    def _drafts(self, as_of: date) -> Iterator[tuple[Draft, date, date, Notice | None]]:
        since = as_of - NEWS_LASTS
        notices = Notice.objects.current().filter(kind=self.kind, subject__prefix=f"{self.name}:")
        issued = {n.subject: n for n in notices.select_related("plan").defer("content")}
        for announcement in self.announcements(since=since):
            draft = self._draft(announcement)
            notice = issued.pop(draft.subject, None)
            if notice or announcement.audience.exists():
                yield draft, announcement.effective_on, announcement.notified_on, notice
        for notice in self._of_deleted_rows(issued):
            draft = _retraction(notice)
            is_done = notice.fingerprint == fingerprint(draft)
            if not (is_done and notice.issued_on < since):
                yield draft, (notice.issued_on if is_done else as_of) + ONE_DAY, date.min, notice

    def _of_deleted_rows(self, notices: dict[str, Notice]) -> list[Notice]:
        row_ids = {subject: int(subject.split(":")[1]) for subject in notices}
        kept = set(self.model.objects.filter(pk__in=row_ids.values()).values_list("pk", flat=True))
        return [notice for subject, notice in notices.items() if row_ids[subject] not in kept]

    def _draft(self, announcement: Announcement) -> Draft:
        contract = announcement.contract
        return Draft(
            kind=self.kind,
            subject=f"{self.name}:{announcement.row_id}:{announcement.plan.pk}",
            plan=announcement.plan,
            year=fiscal_year_of(announcement.effective_on),
            title=announcement.title,
            blocks=announcement.blocks,
            customer=contract.customer if contract else None,
            contract=contract,
            audience=None if contract else announcement.audience,
            is_public=announcement.is_public,
            facts=announcement.facts,
        )


def still_running(plan: Plan, day: date) -> QuerySet[Contract]:
    return plan.contracts.filter(Q(last_day__isnull=True) | Q(last_day__gte=day))


def _retraction(notice: Notice) -> Draft:
    told = Contract.objects.filter(customer__in=notice.deliveries.values("customer"))
    text = (
        f"{japanese_date(notice.issued_on)}付の「{notice.title}」でお知らせした内容は、"
        "撤回いたします。お知らせした変更や中止は行いません。"
    )
    return Draft(
        kind=notice.kind,  # type: ignore[arg-type]
        subject=notice.subject,
        plan=notice.plan,
        year=notice.year,
        title="お知らせの撤回について",
        blocks=[paragraph(text)],
        facts="retracted",
        customer=notice.customer,
        contract=notice.contract,
        audience=None if notice.customer_id else told,
        is_public=notice.is_public,
    )
