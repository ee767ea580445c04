from django.apps import AppConfig
from django.db.models import Exists
from django.utils.translation import gettext_lazy as _


class ContractsConfig(AppConfig):
    name = "hikaseki.contracts"
    verbose_name = _("Contracts")
    # A condition for queries of contracts. Billing sits above this app, and supplies it on loading.
    has_charges: Exists
