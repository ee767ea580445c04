"""Which contracts a negotiated price revision reaches, and whose reply is awaited."""

from collections.abc import Sequence
from datetime import date

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from hikaseki.contracts.models import Contract, PriceOffer, PriceRevision
from hikaseki.contracts.rules.statuses import OPEN_OFFERS, OfferStatus
from hikaseki.core.errors import Refusal

MOST_NUMBERS = 20_000


def open_offers(*, as_of: date) -> QuerySet[PriceOffer]:
    """Those that a customer can still agree or object to."""
    return PriceOffer.objects.filter(
        Q(contract__last_day__isnull=True) | Q(contract__last_day__gte=F("revision__starts_on")),
        status__in=OPEN_OFFERS,
        contract__is_void=False,
        revision__notified_on__lte=as_of,
        revision__starts_on__gt=as_of,
    ).select_related("revision", "contract__site", "contract__plan")


def revisable_contracts(
    *, revision: PriceRevision, among: QuerySet[Contract] | None = None
) -> QuerySet[Contract]:
    """Running across the start, with no fixed price and no revision for that day or later."""
    revised = PriceOffer.objects.filter(
        contract=OuterRef("pk"), revision__starts_on__gte=revision.starts_on
    ).exclude(status=OfferStatus.RETRACTED)
    return (Contract.objects.all() if among is None else among).filter(
        Q(last_day__isnull=True) | Q(last_day__gte=revision.starts_on),
        ~Exists(revised),
        plan=revision.plan,
        first_day__lt=revision.starts_on,
        price_is_fixed=False,
        is_void=False,
    )


def contracts_numbered(*, numbers: Sequence[str]) -> QuerySet[Contract] | None:
    """None for no numbers, which stands for the whole plan. An unknown number is refused."""
    if not numbers:
        return None
    if len(numbers) > MOST_NUMBERS:
        raise Refusal(_("List at most %(limit)s contracts.") % {"limit": f"{MOST_NUMBERS:,}"})
    contracts = Contract.objects.filter(number__in=numbers)
    if unknown := set(numbers) - set(contracts.values_list("number", flat=True)):
        listed = "、".join(sorted(unknown)[:10])
        raise Refusal(_("No contract has the number “%(number)s”.") % {"number": listed})
    return contracts
