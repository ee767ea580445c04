"""Adding or editing a customer."""

from datetime import date

from hikaseki.contracts.models import Customer
from hikaseki.core._journal import one_change


@one_change
def save_customer(*, customer: Customer, as_of: date) -> None:
    customer.full_clean()
    former_name = Customer.objects.filter(pk=customer.pk).values_list("name", flat=True).first()
    customer.save()
    if former_name and former_name != customer.name:
        # As an import does, so that the former name still finds the customer.
        customer.name_changes.create(
            effective_on=as_of, former_name=former_name, new_name=customer.name
        )
