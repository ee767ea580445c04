from django.utils.translation import gettext_lazy as _

from hikaseki.core.admin.columns import number_column


class CoveredColumns:
    """How green kWh are covered, for the list of an allocation's or a contract's totals."""

    green = number_column("green_kwh", _("green volume (kWh)"))
    promised = number_column("promised_kwh", _("as promised (kWh)"))
    substitute = number_column("substitute_kwh", _("substitutes (kWh)"))
    last_resort = number_column("last_resort_kwh", _("last resort (kWh)"))
    shortfall = number_column("shortfall_kwh", _("shortfall (kWh)"))
