"""A notice that reports a year waits for final figures, until its deadline is near."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, timedelta

from django.conf import settings

from hikaseki.certificates.choices import Doubt
from hikaseki.certificates.queries._doubts import first_doubt
from hikaseki.notices.kinds.base import Draft
from hikaseki.notices.models import Notice
from hikaseki.notices.queries.drafts import fingerprint
from hikaseki.notices.rules._provisional import PROVISIONAL_MARK, provisional_warning
from hikaseki.notices.rules.blocks import Block, heading

AS_CUSTOMERS_READ = {
    Doubt.MISSING_READING: "検針値がまだ届いていません。",
    Doubt.HELD_READING: "この期間の検針値または料金を確認しています。",
    Doubt.UNBILLED: "この期間の電力量を集計しています。",
    Doubt.CHANGED_KWH: "最新の内容での割当が済んでいません。",
    Doubt.WITHDRAWN_LOT: "割り当てた証書に取消しがありました。その分は不足として表示しています。",
    Doubt.CHANGED_LOT: "証書または発電設備の情報を更新しています。",
    Doubt.FREE_STOCK: "不足分に証書を追加で割り当てる場合があります。",
}
# Allocating again does not settle these, so they may last.
_ABOUT_READINGS = {Doubt.MISSING_READING, Doubt.HELD_READING}


def provisional_from(due_on: date) -> date:
    return due_on - timedelta(days=settings.HIKASEKI_PROVISIONAL_DAYS)


def in_doubt(
    draft: Draft,
    *,
    doubts: Collection[Doubt],
    details: Sequence[Block],
    latest: Notice | None,
    due_on: date,
    as_of: date,
) -> Draft:
    """What stands in for a draft whose figures are not final. `details` say what is open."""
    was_final = latest is not None and not latest.is_provisional
    if latest and was_final and latest.fingerprint == fingerprint(draft):
        return draft
    # A correction has no deadline to meet, so it waits for the allocation that is coming.
    may_go = as_of >= provisional_from(due_on) and (not was_final or {*doubts} <= _ABOUT_READINGS)
    figures = [heading("現時点の内容"), *draft.blocks] if draft.blocks else []
    return replace(
        draft,
        title=PROVISIONAL_MARK + draft.title,
        blocks=[provisional_warning(), *details, *figures],
        facts=["provisional", draft.facts],
        waits_for=first_doubt(doubts) or "",
        is_held_back=not may_go,
    )
