"""One document for all of a plan's customers, about one dated row of master data."""

import json
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import groupby
from operator import attrgetter
from typing import Any, ClassVar

from django.db.models import Exists, OuterRef, Q, QuerySet

from hikaseki.billing.models import BillingRun, Charge
from hikaseki.billing.rules.rates import RateKind
from hikaseki.contracts.models import Contract, Plan
from hikaseki.contracts.queries.entries import (
    is_journalled,
    last_contract_entered_by,
    last_saved_on,
)
from hikaseki.contracts.rules.timing import NEWS_LASTS, news_since
from hikaseki.core.formats import japanese_date
from hikaseki.core.periods import ONE_DAY, fiscal_year_of
from hikaseki.notices.kinds._unapproved import once_approved
from hikaseki.notices.kinds.base import Draft, NoticeSource, Owed, audience_stamp
from hikaseki.notices.models import Notice
from hikaseki.notices.queries.audiences import contracts_told
from hikaseki.notices.queries.drafts import fingerprint
from hikaseki.notices.queries.last_sweep import last_swept_on
from hikaseki.notices.rules.blocks import Block, paragraph

_LATE_RISE = paragraph(
    "お知らせが適用の開始より後になりましたことを、お詫び申し上げます。"
    "ご請求済みの分との差額は、今後のご請求で精算いたします。"
)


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
    # The last day of something that goes on, which is news to whoever joins until then.
    lasts_until: date | None = None
    # Words whose correction is news however late it comes, such as a price and its start.
    lasting_words: Sequence[str] = ()
    # For a rise: the charges that it makes dearer, whose customers hear of it however late.
    raises: Q | None = None
    # When a figure that had been billed was edited. That is news only to those who paid it.
    corrected_at: datetime | None = None

    def reaches_joiners(self, as_of: date) -> bool:
        return not self.contract and as_of <= (self.lasts_until or self.effective_on - ONE_DAY)


class PlanWideSource(NoticeSource):
    """Announces each row of `model`. An edit issues a correction, and a deletion a retraction."""

    has_years = False
    name: ClassVar[str]
    model: ClassVar[Any]
    # Its announcements have `lasting_words`.
    states_prices: ClassVar[bool] = False
    # What its rows are to billing, if anything.
    rate_kind: ClassVar[RateKind | None] = None

    @abstractmethod
    def announcements(self, *, since: date) -> Iterable[Announcement]:
        """Those that take effect, or last, on or after that day."""

    def standing(self) -> Iterable[tuple[int, int]]:
        """The row and plan of all that still holds, of any age. Any other notice is retracted."""
        return list(self.model.objects.values_list("pk", "plan"))

    def owed(self, *, as_of: date) -> Iterator[Owed]:
        return once_approved(self._owed(as_of), self.rate_kind)

    def _owed(self, as_of: date) -> Iterator[Owed]:
        swept_on = last_swept_on()
        since = min(swept_on, as_of) - NEWS_LASTS if swept_on else date.min
        issued = self._issued()
        news = list(self._news(self.announcements(since=since), as_of))
        for announcement in news + self._untold_rises(news, issued):
            draft = self._draft(announcement)
            notice = issued.pop(draft.subject, None)
            if not (notice or announcement.audience.exists()):
                continue
            stated = fingerprint(draft)
            stamp = audience_stamp(as_of) if announcement.reaches_joiners(as_of) else ""
            yield Owed(
                key=draft.subject,
                plan=draft.plan,
                due_on=announcement.effective_on - ONE_DAY,
                opens_on=announcement.notified_on,
                basis=f"{stated}:{stamp}",
                is_done=notice is not None and notice.fingerprint == stated,
            )
        for notice, announcement in self._late_corrections(issued):
            basis = f"{fingerprint(self._draft(announcement))}:"
            yield Owed(
                key=notice.subject, plan=notice.plan, due_on=as_of, basis=basis, is_done=False
            )
        for notice in self._void(issued):
            stated = fingerprint(_retraction(notice))
            is_done = notice.fingerprint == stated
            if not (is_done and notice.issued_on < as_of - NEWS_LASTS):
                yield Owed(
                    key=notice.subject,
                    plan=notice.plan,
                    due_on=notice.issued_on if is_done else as_of,
                    basis=f"{stated}:",
                    is_done=is_done,
                )

    def drafts(self, *, key: str, ids: Sequence[int], as_of: date) -> list[Draft]:
        own = [a for a in self.announcements(since=date.min) if self._subject(a) == key]
        if not own:
            return [_retraction(notice) for notice in self._void(self._issued(subject=key))]
        issued = self._issued(subject=key)
        news = [each for each in self._news(own, as_of) if issued or each.audience.exists()]
        news += [each for each in self._untold_rises(news, issued) if self._subject(each) == key]
        corrected = [each for _notice, each in self._late_corrections(issued)]
        if news and corrected:
            # Someone who was told may have left before the corrected start.
            news = [replace(news[0], audience=news[0].audience | corrected[0].audience)]
        return [self._draft(announcement) for announcement in news or corrected]

    def _untold_rises(
        self, news: list[Announcement], issued: dict[str, Notice]
    ) -> list[Announcement]:
        """Those too old to be news but entered after their days were billed, for whoever paid."""
        known, found = {*issued, *map(self._subject, news)}, []
        for each in self.announcements(since=date.min) if self.states_prices else ():
            if each.raises is None or self._subject(each) in known:
                continue
            if not (entered_at := each.corrected_at or self._entered_at(each.row_id)):
                continue
            runs = BillingRun.objects.filter(closed_at__lte=entered_at)
            if runs.filter(read_through__gte=each.effective_on, charge_count__gt=0).exists():
                paid = Charge.objects.owed().filter(
                    each.raises, contract=OuterRef("pk"), run__in=runs
                )
                audience = each.audience.filter(Exists(paid))
                found.append(replace(each, audience=audience, blocks=[*each.blocks, _LATE_RISE]))
                known.add(self._subject(each))
        return found

    def _entered_at(self, row_id: int) -> datetime | None:
        entry = self.model.history.filter(id=row_id).order_by("history_id").first()
        # An upgrade alone sends nothing about an earlier entry.
        return entry.history_date if entry and entry.change_id else None

    def _late_corrections(self, issued: dict[str, Notice]) -> Iterator[tuple[Notice, Announcement]]:
        """Notices whose lasting words no longer hold, each with its correction for those told."""
        wordings = defaultdict(list)
        for each in self.announcements(since=date.min) if issued and self.states_prices else ():
            wordings[self._subject(each)].append(each)
        for subject, own in wordings.items():
            notice = issued.get(subject)
            # An upgrade alone sends nothing about an earlier edit.
            if notice and is_journalled(self.model, [own[0].row_id]):
                said = json.dumps(notice.content, ensure_ascii=False)
                if not any(all(words in said for words in each.lasting_words) for each in own):
                    yield notice, replace(own[0], audience=contracts_told(notice))

    def _news(self, announcements: Iterable[Announcement], as_of: date) -> Iterator[Announcement]:
        """The recent ones, and older ones that a punctual sweep would have sent, and to whom."""
        for each in announcements:
            if each.corrected_at:
                continue
            last_day = each.lasts_until or each.effective_on
            if last_day >= as_of - NEWS_LASTS:
                yield each
                continue
            saved_on = last_saved_on(self.model, [each.row_id]).get(each.row_id)
            if saved_on and last_day >= news_since(entered_on=saved_on, as_of=as_of):
                known = last_contract_entered_by(max(last_day, saved_on))
                yield replace(each, audience=each.audience.filter(pk__lte=known))

    def _issued(self, **filters: str) -> dict[str, Notice]:
        notices = Notice.objects.current().filter(
            kind=self.kind, subject__prefix=f"{self.name}:", **filters
        )
        return {n.subject: n for n in notices.defer("content")}

    def _void(self, notices: dict[str, Notice]) -> list[Notice]:
        if not notices:
            return []
        standing = {f"{self.name}:{row}:{plan}" for row, plan in self.standing()}
        return [notice for subject, notice in notices.items() if subject not in standing]

    def _subject(self, announcement: Announcement) -> str:
        return f"{self.name}:{announcement.row_id}:{announcement.plan.pk}"

    def _draft(self, announcement: Announcement) -> Draft:
        contract = announcement.contract
        return Draft(
            kind=self.kind,
            subject=self._subject(announcement),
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


def without_repeats(rows: QuerySet[Any], *fields: str) -> list[Any]:
    """Leaves out each row that only repeats those fields of the one before it."""
    return [next(run) for _figures, run in groupby(rows, attrgetter(*fields))]


def still_running(plan: Plan, day: date) -> QuerySet[Contract]:
    """The plan's contracts that have not ended before that day, begun or not."""
    return plan.contracts.filter(Q(last_day__isnull=True) | Q(last_day__gte=day), is_void=False)


def _retraction(notice: Notice) -> Draft:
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
        audience=None if notice.customer_id else contracts_told(notice),
        is_public=notice.is_public,
    )
