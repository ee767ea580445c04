"""Notifying and settling a shortfall. The record and its notice commit together or not at all."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import partial
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from hikaseki.certificates.models import Settlement, ShortfallDeclaration
from hikaseki.certificates.operations.settlements import compute_settlements, declare_shortfalls
from hikaseki.certificates.queries.settlements import DueSettlements
from hikaseki.core._scoping import scope_of
from hikaseki.core.bulk import chunked
from hikaseki.core.errors import Refusal
from hikaseki.notices.kinds.base import Draft
from hikaseki.notices.kinds.shortfall import settlement_drafts, shortfall_drafts
from hikaseki.notices.operations.filing import CHUNK, file_chunk
from hikaseki.notices.operations.issuing import number_notices
from hikaseki.notices.queries.drafts import preview_pdf

_Records = Sequence[ShortfallDeclaration | Settlement]
_Drafter = Callable[..., Iterable[Draft]]


def notify_shortfall(
    *, year: int, as_of: date, most_rendered: int | None = None, user: Any = None, **choice: Any
) -> list[ShortfallDeclaration]:
    """Declares shortfalls as `declare_shortfalls` does, and issues notices. Never scheduled.

    PDFs beyond `most_rendered` are left to the next sweep, so that a page need not wait for them.
    """
    with transaction.atomic():
        declared = declare_shortfalls(year=year, as_of=as_of, user=user, **choice)
        notice_ids = _number(declared, partial(_telling_of, declared, year=year), as_of, user)
    _render(notice_ids[:most_rendered])
    return declared


def settle(
    *, year: int, as_of: date, most_rendered: int | None = None, user: Any = None
) -> DueSettlements:
    with transaction.atomic():
        due = compute_settlements(year=year, as_of=as_of, user=user)
        notice_ids = _number(
            [*due.new, *due.closing],
            partial(_settlement_of, year=year, as_of=as_of, user=user),
            as_of,
            user,
        )
    _render(notice_ids[:most_rendered])
    return due


@transaction.atomic
def preview_shortfall_notice(*, year: int, as_of: date, **choice: Any) -> bytes:
    declared = declare_shortfalls(year=year, as_of=as_of, **choice)
    return _preview_and_undo(declared, partial(_telling_of, declared, year=year), as_of)


@transaction.atomic
def preview_settlement_notice(*, year: int, as_of: date, user: Any = None) -> bytes:
    due = compute_settlements(year=year, as_of=as_of, user=user)
    records: _Records = [*due.new, *due.closing]
    drafts_for = partial(_settlement_of, year=year, as_of=as_of, user=user)
    return _preview_and_undo(records, drafts_for, as_of)


def _settlement_of(*, user: Any, **which: Any) -> list[Draft]:
    """Leaves alone a customer's plans with retailers that the user was not given."""
    scope, drafts = scope_of(user), settlement_drafts(**which)
    return [each for each in drafts if not scope or each.plan.retailer_id in scope.retailers]


def _telling_of(
    declared: Sequence[ShortfallDeclaration], *, year: int, customer_ids: Sequence[int]
) -> list[Draft]:
    """Leaves a customer's other plans alone, whose notices may be in an earlier wording."""
    news = {(row.contract.customer_id, row.contract.plan_id) for row in declared}
    drafts = shortfall_drafts(year=year, customer_ids=customer_ids)
    return [each for each in drafts if each.customer and (each.customer.pk, each.plan.pk) in news]


def _preview_and_undo(records: _Records, drafts_for: _Drafter, as_of: date) -> bytes:
    """The first customer's notice, made by the real steps in a transaction that is rolled back."""
    if not records:
        raise Refusal(_("No customer has anything new to be told."))
    draft, *_others = drafts_for(customer_ids=[records[0].contract.customer_id])
    pdf = preview_pdf(draft=draft, as_of=as_of)
    transaction.set_rollback(True)
    return pdf


def _number(records: _Records, drafts_for: _Drafter, as_of: date, user: Any) -> list[int]:
    customers = dict.fromkeys(record.contract.customer_id for record in records)
    return [
        notice.pk
        for ids in chunked(customers, CHUNK)
        for notice in number_notices(
            drafts=list(drafts_for(customer_ids=ids)), as_of=as_of, user=user
        )
    ]


def _render(notice_ids: Sequence[int]) -> None:
    for ids in chunked(notice_ids, CHUNK):
        file_chunk(among=ids)
