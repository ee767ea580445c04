from django.db.models import QuerySet

from hikaseki.notices.letters import letterheads
from hikaseki.notices.models import Delivery, Letterhead
from hikaseki.notices.queries.notices import deliveries_to
from hikaseki.portal.queries.access import CustomerAccount


def deliveries_of(account: CustomerAccount) -> QuerySet[Delivery]:
    deliveries = deliveries_to(customer_id=account.customer.pk)
    return deliveries.exclude(notice__plan__in=account.other_plans)


def letterhead_of(retailer_id: int) -> Letterhead:
    return letterheads([retailer_id])[retailer_id]
