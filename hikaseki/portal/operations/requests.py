"""What a customer may do alone. Staff can do more, such as undo what was accepted."""

from collections.abc import Iterable
from datetime import date

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext as _

from hikaseki.contracts.choices import Party
from hikaseki.contracts.models import ContractRequest, EventKind, PriceOffer
from hikaseki.contracts.operations.events import lock_and_reload, offer_event
from hikaseki.contracts.operations.requests import withdraw_request
from hikaseki.contracts.operations.revisions import agree_to_price, object_to_price
from hikaseki.contracts.rules.statuses import OfferStatus, RequestStatus
from hikaseki.core.errors import Refusal


def can_withdraw(request: ContractRequest, *, as_of: date) -> bool:
    return (
        request.requested_by == Party.CUSTOMER
        and request.status == RequestStatus.UNANSWERED
        and request.requested_on <= as_of < request.effective_on
    )


@transaction.atomic
def withdraw_own_request(*, request: ContractRequest, as_of: date, user: User) -> None:
    lock_and_reload(request)
    if not can_withdraw(request, as_of=as_of):
        raise Refusal(_("This request can no longer be withdrawn here. Please contact us."))
    withdraw_request(request=request, withdrawn_on=as_of, user=user)


@transaction.atomic
def reply_to_offers(
    *, offers: Iterable[PriceOffer], agrees: bool, note: str, as_of: date, user: User
) -> None:
    for offer in offers:
        if agrees:
            agree_to_price(offer=offer, replied_on=as_of, user=user, note=note)
        elif offer.status != OfferStatus.OBJECTED:
            object_to_price(offer=offer, replied_on=as_of, note=note, user=user)
        elif note and note != offer.note:
            offer.note = note
            offer.save(update_fields=["note"])
            offer_event(offer, EventKind.PRICE_OBJECTED, as_of, user, note=note).save()
