from django.db import transaction

from hikaseki.backoffice.operations.roles import install_roles
from hikaseki.billing.operations.installation import install_tax_rates
from hikaseki.contracts.operations.installation import install_plans
from hikaseki.notices.operations.installation import install_letterheads


@transaction.atomic
def install() -> None:
    """Everything that `setup` adds after migrating. Safe to repeat, and keeps staff's edits."""
    install_plans()
    install_tax_rates()
    install_letterheads()
    install_roles()
