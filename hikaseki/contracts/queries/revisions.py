"""Which contracts a negotiated price revision reaches, and whose reply is awaited."""

from datetime import date

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from hikaseki.contracts.models import Contract, PriceOffer, PriceRevision
from hikaseki.contracts.rules.statuses import OPEN_OFFERS, OfferStatus


def open_offers(*, as_of: date) -> QuerySet[PriceOffer]:
    """Those that a customer can still agree or object to."""
    return PriceOffer.objects.filter(
        Q(contract__last_day__isnull=True) | Q(contract__last_day__gte=F("revision__starts_on")),
        status__in=OPEN_OFFERS,
        revision__notified_on__lte=as_of,
        revision__starts_on__gt=as_of,
    ).select_related("revision", "contract__site", "contract__plan")


def revisable_contracts(*, revision: PriceRevision) -> QuerySet[Contract]:
    """Running across the start, with no fixed price and no revision for that day or later."""
    revised = PriceOffer.objects.filter(
        contract=OuterRef("pk"), revision__starts_on__gte=revision.starts_on
    ).exclude(status=OfferStatus.RETRACTED)
    return Contract.objects.filter(
        Q(last_day__isnull=True) | Q(last_day__gte=revision.starts_on),
        ~Exists(revised),
        plan=revision.plan,
        first_day__lt=revision.starts_on,
        price_is_fixed=False,
    )
