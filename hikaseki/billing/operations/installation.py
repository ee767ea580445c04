from datetime import date
from decimal import Decimal

from django.db import transaction

from hikaseki.billing.models import TaxRate
from hikaseki.core._journal import outside_any_change

# The first day, the rate, and the last day of its transitional period.
_TAX_RATES = [
    (date(2014, 4, 1), Decimal(8), None),
    (date(2019, 10, 1), Decimal(10), date(2019, 10, 31)),
]


@transaction.atomic
@outside_any_change()
def install_tax_rates() -> None:
    """Installs each rate once; one that staff have edited or deleted stays so."""
    ever_installed = set(TaxRate.history.values_list("starts_on", flat=True))
    for starts_on, percent, until in _TAX_RATES:
        if starts_on not in ever_installed:
            TaxRate.objects.create(starts_on=starts_on, percent=percent, transition_last_day=until)
