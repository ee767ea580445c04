"""What screens call the stored values. Files use the Japanese label in every language."""

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.contracts.rules.places import PREFECTURES
from hikaseki.contracts.rules.vocabulary import (
    AmountRounding,
    CertificateClass,
    KwhRounding,
    PriceBasis,
    Voltage,
    VolumeRule,
    YearRule,
)


class Area(models.TextChoices):
    """The first two digits of a supply point number."""

    HOKKAIDO = "01", _("Hokkaido")
    TOHOKU = "02", _("Tohoku")
    TOKYO = "03", _("Tokyo")
    CHUBU = "04", _("Chubu")
    HOKURIKU = "05", _("Hokuriku")
    KANSAI = "06", _("Kansai")
    CHUGOKU = "07", _("Chugoku")
    SHIKOKU = "08", _("Shikoku")
    KYUSHU = "09", _("Kyushu")
    OKINAWA = "10", _("Okinawa")


class SourceType(models.TextChoices):
    SOLAR = "solar", _("Solar")
    WIND = "wind", _("Wind")
    HYDRO = "hydro", _("Hydro")
    GEOTHERMAL = "geothermal", _("Geothermal")
    BIOMASS = "biomass", _("Biomass")
    NUCLEAR = "nuclear", _("Nuclear")
    WASTE = "waste", _("Waste")
    OTHER = "other", pgettext_lazy("source type", "Other")


PREFECTURE_CHOICES = [(name, name) for name in PREFECTURES]

VOLTAGES = {
    Voltage.LOW.value: _("Low voltage"),
    Voltage.HIGH.value: _("High voltage"),
    Voltage.EXTRA_HIGH.value: _("Extra-high voltage"),
}
VOLUME_RULES = {
    VolumeRule.USAGE.value: _("All usage"),
    VolumeRule.RATIO.value: _("Usage times the contract's ratio"),
    VolumeRule.USAGE_WITH_MINIMUM.value: _("All usage, billing at least the minimum-charge kWh"),
    VolumeRule.RATIO_OR_FIXED.value: _("Usage with backup supply, by ratio or up to a fixed kWh"),
}
KWH_ROUNDINGS = {
    KwhRounding.HALF_UP.value: _("Round half up"),
    KwhRounding.UP.value: _("Round any fraction up"),
}
AMOUNT_ROUNDINGS = {
    AmountRounding.CUT_TO_SEN.value: _("Cut to 0.01 yen"),
    AmountRounding.CUT_TO_YEN.value: _("Cut to whole yen"),
}
PRICE_BASES = {
    PriceBasis.CONTRACT.value: _("Each contract's own price"),
    PriceBasis.PLAN_BY_CYCLE.value: _("The plan's price, revised from a month's cycle"),
    PriceBasis.PLAN_BY_FISCAL_YEAR.value: _("The plan's price, set for each fiscal year"),
}
YEAR_RULES = {
    YearRule.APRIL.value: _("From the April cycle"),
    YearRule.MARCH.value: _("From the March cycle"),
    YearRule.MARCH_UNLESS_FIRST.value: _("From the March cycle; from April if metered on the 1st"),
}
CERTIFICATE_CLASSES = {
    CertificateClass.RENEWABLE.value: _("Any renewable certificate"),
    CertificateClass.TRACKED_RENEWABLE.value: _("Renewable, tracked"),
    CertificateClass.LOCAL_RENEWABLE.value: _("Renewable, from the prefecture's own resources"),
    CertificateClass.NON_RENEWABLE.value: _("Non-FIT without a renewable designation"),
    CertificateClass.J_CREDIT.value: _("Renewable-power J-credit"),
}
