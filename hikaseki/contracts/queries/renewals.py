from datetime import date

from django.db.models import F, QuerySet

from hikaseki.contracts.models import Contract


def renewing(
    *, first_day: date, last_day: date, among: QuerySet[Contract] | None = None
) -> QuerySet[Contract]:
    """Contracts whose next term starts between those days, and which have not ended by then."""
    contracts = Contract.objects.all() if among is None else among
    return contracts.filter(renews_on__range=(first_day, last_day)).exclude(
        last_day__lt=F("renews_on")
    )
