"""How a draft compares with what was issued, and how it would look."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from hikaseki.contracts.models import Customer
from hikaseki.core.formats import japanese_date
from hikaseki.notices.kinds.base import Draft
from hikaseki.notices.letters import Letter, compose_letter, letterheads, render_letters
from hikaseki.notices.models import Letterhead, Notice
from hikaseki.notices.rules._provisional import PROVISIONAL_MARK
from hikaseki.notices.rules.blocks import callout, paragraph


def fingerprint(draft: Draft) -> str:
    """A hash of what a draft states, without date, address and letterhead: they correct nothing."""
    stated = [draft.title, list(draft.blocks)] if draft.facts is None else draft.facts
    return fingerprint_of(stated)


def fingerprint_of(stated: object) -> str:
    return hashlib.sha256(json.dumps(stated, sort_keys=True).encode()).hexdigest()


def latest_versions(drafts: Sequence[Draft]) -> dict[tuple[str, str], Notice]:
    """The last notice issued for each draft, by kind and subject."""
    subjects = defaultdict(list)
    for draft in drafts:
        subjects[draft.kind].append(draft.subject)
    return {
        (notice.kind, notice.subject): notice
        for kind, of_kind in subjects.items()
        for notice in Notice.objects.filter(kind=kind, subject__in=of_kind)
        .defer("content")
        .order_by("version")
    }


def letter_of(
    draft: Draft,
    *,
    letterhead: Letterhead,
    replaces: Notice | None,
    as_of: date,
    number: str,
    token: str = "",
    mark: str = "",
) -> Letter:
    title, blocks = draft.title, list(draft.blocks)
    if replaces:
        title += f"（第{replaces.version + 1}版）"
        earlier = (
            f"{japanese_date(replaces.issued_on)}発行の通知番号 {replaces.number}"
            f"（第{replaces.version}版）"
        )
        if replaces.is_provisional and not title.startswith(PROVISIONAL_MARK):
            blocks.insert(0, callout(f"この書面は確定版で、{earlier}に代わるものです。"))
        else:
            blocks.insert(0, callout(f"この書面は、{earlier}を訂正し、これに代わるものです。"))
    return compose_letter(
        letterhead=letterhead,
        customer=draft.customer,
        title=title,
        blocks=blocks,
        dated=as_of,
        number=number,
        token=token,
        mark=mark,
    )


def preview_pdf(*, draft: Draft, as_of: date) -> bytes:
    """The notice as it would be issued, marked as a draft and with no number. Saves nothing."""
    latest = latest_versions([draft]).get((draft.kind, draft.subject))
    if latest and latest.fingerprint == fingerprint(draft):
        latest = latest.first_issue.replaces
    letter = letter_of(
        draft,
        letterhead=letterheads([draft.plan.retailer_id])[draft.plan.retailer_id],
        replaces=latest,
        as_of=as_of,
        number="（未発行）",
        mark="下書き",
    )
    return render_letters([letter], dated=as_of)


def specimen_pdf(*, letterhead: Letterhead, as_of: date) -> bytes:
    """A letter to nobody, which shows the letterhead and can be held against an envelope."""
    customer = Customer(
        number="K0000000",
        name="見本株式会社",
        postal_code="000-0000",
        address="見本県見本市見本町1-2-3",
    )
    letter = compose_letter(
        letterhead=letterhead,
        customer=customer,
        title="書面の見本",
        blocks=[paragraph("ここに通知の本文が入ります。")],
        dated=as_of,
        mark="見本",
    )
    return render_letters([letter], dated=as_of)
