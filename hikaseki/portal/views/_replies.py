"""A reply to a price revision, between its form and its sending."""

import hashlib
from dataclasses import dataclass

from hikaseki.contracts.models import PriceOffer
from hikaseki.contracts.rules.statuses import OfferStatus
from hikaseki.portal.forms import ReplyForm


@dataclass(frozen=True)
class DraftReply:
    agrees: bool
    note: str
    offers: list[PriceOffer]
    # Objections that an agreement for several sites leaves standing.
    kept: list[PriceOffer]

    @classmethod
    def of(cls, form: ReplyForm, offers: list[PriceOffer]) -> "DraftReply":
        values = form.cleaned_data
        agrees = values["reply"] == ReplyForm.AGREE
        keeps = agrees and len(offers) > 1 and not values.get("withdraws_objections")
        kept = [offer for offer in offers if keeps and offer.status == OfferStatus.OBJECTED]
        return cls(agrees, values["note"], [offer for offer in offers if offer not in kept], kept)

    @property
    def digest(self) -> str:
        """Changes with whatever the review showed, such as a colleague's reply since."""
        shown = [(offer.pk, offer.status, offer.note) for offer in self.offers]
        return hashlib.sha256(repr((self.agrees, shown)).encode()).hexdigest()
