from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _

from hikaseki.billing import apps as billing
from hikaseki.certificates import apps as certificates


class MatchingConfig(AppConfig):
    name = "hikaseki.matching"
    verbose_name = _("Half-hourly matching")

    def ready(self) -> None:
        from hikaseki.matching.queries._in_use import is_matching_in_use

        certificates.CertificatesConfig._shows_grid_areas = is_matching_in_use
        billing.BillingConfig.half_hour_keeper = f"{self.name}.resources._message.SwitchedOnSites"
