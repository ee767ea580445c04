from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _

from hikaseki.billing import apps as billing


class MatchingConfig(AppConfig):
    name = "hikaseki.matching"
    verbose_name = _("Half-hourly matching")

    def ready(self) -> None:
        billing.BillingConfig.half_hour_keeper = f"{self.name}.resources._message.SwitchedOnSites"
