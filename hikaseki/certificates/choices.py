"""What screens call the stored values. Files and documents use the Japanese names."""

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.certificates.rules._co_firing import Stated
from hikaseki.certificates.rules.vocabulary import LotKind, Tier

LOT_KINDS = {
    LotKind.FIT.value: _("FIT"),
    LotKind.NON_FIT.value: _("Non-FIT (renewable)"),
    LotKind.NON_RENEWABLE.value: _("Non-FIT (no renewable designation)"),
    LotKind.J_CREDIT.value: _("J-credit"),
}
TIERS = {
    Tier.PROMISED.value: _("As promised"),
    Tier.SUBSTITUTE.value: _("Substitute"),
    Tier.LAST_RESORT.value: _("Last resort"),
}
_STATED = {
    Stated.UNKNOWN.value: pgettext_lazy("facility", "Unknown"),
    Stated.YES.value: pgettext_lazy("facility", "Yes"),
    Stated.NO.value: pgettext_lazy("facility", "No"),
}


class Doubt(models.TextChoices):
    """Why a year's figures are not final, in the order in which staff deal with it."""

    MISSING_READING = "missing_reading", _("A reading is missing")
    HELD_READING = "held_reading", _("A reading is held")
    UNBILLED = "unbilled", _("A reading or change is not billed yet")
    WITHDRAWN_LOT = "withdrawn_lot", _("An allocated lot was withdrawn")
    CHANGED_KWH = "changed_kwh", _("kWh or designations have changed since the allocation")
    CHANGED_LOT = "changed_lot", _("An allocated lot or its facility was edited")
    FREE_STOCK = "free_stock", _("Free stock could cover the shortfall")
    ALLOCATION = "allocation", _("The allocation is out of date")
