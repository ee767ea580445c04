"""A cancellation or non-renewal ends the contract by notice alone. Needs `Lock.CONTRACTS`."""

from collections.abc import Sequence

from django.contrib.auth.models import User

from hikaseki.contracts.models import ContractRequest, Ending, PriceOffer
from hikaseki.contracts.operations.endings import add_endings
from hikaseki.contracts.operations.events import move
from hikaseki.contracts.operations.last_days import settle_last_days
from hikaseki.contracts.rules.statuses import OfferStatus


def apply_notices(requests: Sequence[ContractRequest], user: User | None) -> None:
    notices = [r for r in requests if not r.is_change and not r.lacks_ground]
    if not notices:
        return
    endings = [
        Ending(contract_id=r.contract_id, cause=r.kind, last_day=r.last_day, request=r)
        for r in notices
    ]
    add_endings(endings, max(request.received_on for request in notices), user)
    offers = {r.offer for r in notices if r.offer and r.offer.status != OfferStatus.RETRACTED}
    for offer in offers:
        if offer.status != OfferStatus.CANCELLED:
            move(offer, OfferStatus.CANCELLED)
    PriceOffer.objects.bulk_update(offers, ["status"])


def undo_notice(request: ContractRequest, user: User | None, *, moving: bool = False) -> None:
    """Takes back a request's ending. With `moving`, `apply_notices` settles the last day."""
    ending = Ending.objects.filter(request=request).first()
    if ending is None:
        return
    ending.delete()
    if not moving or ending.contract_id != request.contract_id:
        settle_last_days([ending.contract_id], user)
    offer = request.offer
    if offer and offer.status == OfferStatus.CANCELLED:
        move(offer, OfferStatus.OBJECTED)
        offer.save(update_fields=["status"])
