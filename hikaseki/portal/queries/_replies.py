"""What an account has said about price revisions."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet

from hikaseki.contracts.models import Contract, ContractEvent, EventKind


class ShownReply(NamedTuple):
    contract: Contract
    occurred_on: date
    agrees: bool
    prices: list[Decimal]
    sender: str
    note: str


def as_shown(replies: Iterable[ContractEvent]) -> Iterator[ShownReply]:
    """What staff wrote in recording a reply is their own remark, and stays out."""
    for reply in replies:
        author, facts = reply.recorded_by, reply.facts
        own = (author.email, facts.get("note", "")) if author and not author.is_staff else ("", "")
        prices = [Decimal(facts[name]) for name in ("old_price", "new_price")]
        agrees = reply.kind == EventKind.PRICE_AGREED.value
        yield ShownReply(reply.contract, reply.occurred_on, agrees, prices, *own)


def replies_about(contracts: QuerySet[Contract]) -> QuerySet[ContractEvent]:
    """Every reply, newest first, including one that a later reply replaced."""
    replies = ContractEvent.objects.filter(
        contract__in=contracts.values("pk"),
        kind__in=[EventKind.PRICE_AGREED.value, EventKind.PRICE_OBJECTED.value],
    )
    return replies.select_related("contract__site", "recorded_by").order_by("-pk")
