"""The one way in which a notice comes to exist."""

import secrets
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Max

from hikaseki.certificates._sealed import CLOSURES
from hikaseki.certificates.models import ShortfallClosure
from hikaseki.core._feed import record_events
from hikaseki.core.bulk import chunked
from hikaseki.core.locks import Lock, lock
from hikaseki.core.models._feed import FeedKind
from hikaseki.notices._sealed import NOTICES
from hikaseki.notices.kinds.base import Draft
from hikaseki.notices.letters import letterheads
from hikaseki.notices.models import Notice, QueuedFile
from hikaseki.notices.operations.filing import CHUNK, file_chunk
from hikaseki.notices.operations.recipients import add_audience, add_recipients, stop_sending
from hikaseki.notices.queries._going_live import check_live
from hikaseki.notices.queries.drafts import fingerprint, latest_versions, letter_of


def issue_notices(*, drafts: Iterable[Draft], as_of: date, user: Any = None) -> list[Notice]:
    """Issues the drafts that say something new, and returns those notices.

    A PDF that cannot be stored now is left to the next sweep, which also sends the mail.
    """
    issued: list[Notice] = []
    for chunk in chunked(drafts, CHUNK):
        ids = [notice.pk for notice in number_notices(drafts=chunk, as_of=as_of, user=user)]
        file_chunk(among=ids)
        issued += Notice.objects.filter(pk__in=ids).defer("content").order_by("serial")
    return issued


@transaction.atomic
def number_notices(*, drafts: Sequence[Draft], as_of: date, user: Any = None) -> list[Notice]:
    """Freezes and numbers what is new, with its recipients, and queues its PDF."""
    drafts = [draft for draft in drafts if not draft.is_held_back]
    if not drafts:
        return []
    if any((draft.customer is None) == (draft.audience is None) for draft in drafts):
        raise ValueError("A draft needs either a customer or an audience")
    check_live({draft.plan for draft in drafts}, as_of=as_of)
    heads = letterheads(draft.plan.retailer_id for draft in drafts)
    lock(Lock.NOTICE_NUMBERS)
    latest = latest_versions(drafts)
    serial = Notice.objects.aggregate(last=Max("serial"))["last"] or 0
    new = []
    for draft in drafts:
        previous, stated = latest.get((draft.kind, draft.subject)), fingerprint(draft)
        if previous and previous.fingerprint == stated:
            continue
        serial += 1
        number, token = f"N{serial:08}", secrets.token_urlsafe(16)
        content = letter_of(
            draft,
            letterhead=heads[draft.plan.retailer_id],
            replaces=previous,
            as_of=as_of,
            number=number,
            token=token,
        )
        latest[draft.kind, draft.subject] = notice = Notice(
            serial=serial,
            number=number,
            kind=draft.kind,
            subject=draft.subject,
            version=previous.version + 1 if previous else 1,
            replaces=previous,
            plan=draft.plan,
            year=draft.year,
            customer=draft.customer,
            contract=draft.contract,
            title=draft.title[:200],
            issued_on=as_of,
            issued_by=user,
            is_public=draft.is_public,
            in_writing=draft.in_writing,
            content=content,
            fingerprint=stated,
            token=token,
        )
        new.append(notice)
    NOTICES.seal_records(Notice.objects.bulk_create(new))
    QueuedFile.objects.bulk_create(QueuedFile(notice=notice) for notice in new)
    _feed(new)
    _close_shortfalls({pk for draft in drafts for pk in draft.closes}, as_of)
    stop_sending(notice_ids=[notice.replaces_id for notice in new if notice.replaces_id])
    add_recipients(notices=new, as_of=as_of)
    for draft in drafts:
        if draft.audience is not None:
            add_audience(
                notice=latest[draft.kind, draft.subject], contracts=draft.audience, as_of=as_of
            )
    return new


def _feed(new: Sequence[Notice]) -> None:
    data = {
        "notice": "number",
        "kind": "kind",
        "version": "version",
        "plan": "plan__code",
        "customer": "customer__number",
        "contract": "contract__number",
    }
    rows = Notice.objects.filter(pk__among=[notice.pk for notice in new])
    record_events(FeedKind.NOTICE_ISSUED, rows, data, retailer="plan__retailer")


def _close_shortfalls(declaration_ids: set[int], as_of: date) -> None:
    closed = ShortfallClosure.objects.filter(pk__in=declaration_ids).values_list("pk", flat=True)
    new = [ShortfallClosure(pk=pk, closed_on=as_of) for pk in declaration_ids.difference(closed)]
    CLOSURES.seal_records(ShortfallClosure.objects.bulk_create(new))
