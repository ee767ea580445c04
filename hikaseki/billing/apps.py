from django.apps import AppConfig
from django.db.models import Exists, OuterRef
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts import apps as contracts


class BillingConfig(AppConfig):
    name = "hikaseki.billing"
    verbose_name = _("Billing")
    # Set by matching: the path of the class that takes half hours from a grid operator's message.
    half_hour_keeper = ""

    def ready(self) -> None:
        charges = self.get_model("Charge")._default_manager
        contracts.ContractsConfig.has_charges = Exists(charges.filter(contract=OuterRef("pk")))
