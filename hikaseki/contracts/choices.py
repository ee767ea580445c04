"""What screens call the stored values. Files use the Japanese label in every language."""

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.contracts.rules.places import PREFECTURES
from hikaseki.contracts.rules.renewal import TermRule
from hikaseki.contracts.rules.statuses import OfferStatus, RequestStatus
from hikaseki.contracts.rules.timing import StartRule, Window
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


class RequestKind(models.TextChoices):
    CHANGE = "change", pgettext_lazy("request", "Change")
    CANCELLATION = "cancellation", pgettext_lazy("request", "Cancellation")
    NON_RENEWAL = "non_renewal", pgettext_lazy("request", "Non-renewal")


class Party(models.TextChoices):
    CUSTOMER = "customer", pgettext_lazy("party", "The customer")
    RETAILER = "retailer", pgettext_lazy("party", "The retailer")


class TerminationGround(models.TextChoices):
    PROCUREMENT = "procurement", _("Certificates are hard to procure, as when prices soar")
    WHEELING_TERMS = "wheeling_terms", _("The grid operator's wheeling terms were revised")
    LAW = "law", _("Laws or regulations were amended")


class RevisionGround(models.TextChoices):
    TRADING_RULES = "trading_rules", _("JEPX revised its rules for trading non-fossil value")
    PRICE_LIMITS = "price_limits", _("JEPX changed its price limits for non-fossil value")
    PROCUREMENT_COST = "procurement_cost", _("The cost of procuring certificates has changed")


class EndCause(models.TextChoices):
    CANCELLATION = "cancellation", pgettext_lazy("request", "Cancellation")
    NON_RENEWAL = "non_renewal", pgettext_lazy("request", "Non-renewal")
    PLAN_CHANGE = "plan_change", _("Change of plan")
    MAIN_CONTRACT = "main_contract", _("End of the main contract")
    MAIN_PLAN = "main_plan", _("Main plan no longer eligible")
    ENTERED = "entered", _("Last day as entered")


class ContractStatus(models.TextChoices):
    """Never stored: it follows from the contract's dates."""

    UPCOMING = "upcoming", pgettext_lazy("contract", "Not started")
    IN_FORCE = "in_force", pgettext_lazy("contract", "In force")
    SUSPENDED = "suspended", pgettext_lazy("contract", "Suspended")
    ENDING = "ending", pgettext_lazy("contract", "Due to end")
    ENDED = "ended", pgettext_lazy("contract", "Ended")
    VOID = "void", pgettext_lazy("contract", "Voided")


class PlanStatus(models.TextChoices):
    OPEN = "open", pgettext_lazy("plan", "Open")
    CLOSED = "closed", pgettext_lazy("plan", "Closed to new contracts")
    ARCHIVED = "archived", pgettext_lazy("plan", "Archived")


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
START_RULES = {
    StartRule.AS_AGREED.value: _("On the day agreed"),
    StartRule.WITH_MAIN_OR_APRIL.value: _("With a new main contract, else from an April cycle"),
    StartRule.WITH_MAIN_OR_NEXT_METERING.value: _(
        "With a new main contract, else on the first metering date after acceptance"
    ),
}
WINDOWS = {
    Window.ANY_MONTH.value: _("Any month's metering date"),
    Window.APRIL.value: _("April's metering date only"),
}
TERM_RULES = {
    TermRule.MAIN_CONTRACT.value: _("That of the main contract"),
    TermRule.FISCAL_YEAR.value: _("To 31 March, then a year at a time"),
}
REQUEST_STATUSES = {
    RequestStatus.UNANSWERED.value: pgettext_lazy("request", "Unanswered"),
    RequestStatus.ACCEPTED.value: pgettext_lazy("request", "Accepted"),
    RequestStatus.REFUSED.value: pgettext_lazy("request", "Refused"),
    RequestStatus.WITHDRAWN.value: pgettext_lazy("request", "Withdrawn"),
    RequestStatus.LAPSED.value: pgettext_lazy("request", "Lapsed"),
}
OFFER_STATUSES = {
    OfferStatus.NOTIFIED.value: pgettext_lazy("price offer", "Awaiting a reply"),
    OfferStatus.AGREED.value: pgettext_lazy("price offer", "Agreed"),
    OfferStatus.OBJECTED.value: pgettext_lazy("price offer", "Objected"),
    OfferStatus.APPLIED.value: pgettext_lazy("price offer", "Applied without agreement"),
    OfferStatus.CANCELLED.value: pgettext_lazy("price offer", "Contract cancelled"),
    OfferStatus.RETRACTED.value: pgettext_lazy("price offer", "Retracted"),
}
