"""What staff enter for a plan's public disclosure. Actual certificate use is never typed in."""

from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.contracts.choices import SourceType
from hikaseki.contracts.models import Plan
from hikaseki.core._journal import KeptHistory
from hikaseki.core._model_fields import (
    YEAR_LIMITS,
    choice,
    optional_decimal,
    owner_key,
    protected_key,
)

_PERCENTAGE = [MinValueValidator(Decimal(0)), MaxValueValidator(Decimal(100))]


class PowerSource(models.TextChoices):
    """The parts of a power mix, in the order in which pages show them."""

    LNG = "lng", _("LNG-fired")
    COAL = "coal", _("Coal-fired")
    OIL = "oil", _("Oil-fired")
    NUCLEAR = "nuclear", _("Nuclear")
    LARGE_HYDRO = "large_hydro", _("Large hydro")
    RENEWABLE = "renewable", _("Renewables other than FIT")
    FIT = "fit", _("FIT electricity")
    EXCHANGE = "exchange", _("Wholesale exchange")
    OTHER = "other", pgettext_lazy("source type", "Other")


class CertificateUse(models.TextChoices):
    RENEWABLE = "renewable", _("Non-fossil certificates, renewable")
    NON_RENEWABLE = "non_renewable", _("Non-fossil certificates, not designated renewable")
    J_CREDIT = "j_credit", _("Renewable-power J-credit")
    NONE = "none", _("No certificate")


class Disclosure(models.Model):
    plan = protected_key(Plan, _("plan"), "disclosures", db_index=False)
    year = models.PositiveSmallIntegerField(_("plan year"), validators=YEAR_LIMITS)
    emission_factor = optional_decimal(
        _("adjusted emission factor (kg-CO2/kWh)"),
        digits=5,
        most=2,
        help_text=_("The year's actual figure. 0.000434 t-CO2/kWh is written 0.434."),
    )
    note = models.TextField(
        _("note for the public page"),
        max_length=2000,
        blank=True,
        help_text=_("For example, how FIT electricity is funded, or what “other” holds."),
    )
    history = KeptHistory()

    class Meta:
        verbose_name = _("disclosure")
        verbose_name_plural = _("disclosures")
        ordering = ["-year", "plan_id"]
        constraints = [
            models.UniqueConstraint(name="one_disclosure_per_year", fields=["plan", "year"])
        ]

    def __str__(self) -> str:
        return f"{self.plan} {self.year}"


class PowerMixShare(models.Model):
    disclosure = owner_key(Disclosure, _("disclosure"), "power_mix")
    source = choice(_("power source"), PowerSource.choices, 20)
    planned_percent = optional_decimal(_("planned (%)"), digits=5, places=2, most=100)
    actual_percent = optional_decimal(_("actual (%)"), digits=5, places=2, most=100)
    history = KeptHistory()

    class Meta:
        verbose_name = _("share of the power mix")
        verbose_name_plural = _("power mix")
        constraints = [
            models.UniqueConstraint(name="one_share_per_source", fields=["disclosure", "source"])
        ]

    def __str__(self) -> str:
        return self.get_source_display()


class PlannedCertificateShare(models.Model):
    disclosure = owner_key(Disclosure, _("disclosure"), "planned_certificates")
    use = choice(_("certificates used"), CertificateUse.choices, 20)
    source_type = choice(_("source type"), SourceType.choices, 20, blank=True)
    percent = models.DecimalField(
        _("planned (%)"), max_digits=5, decimal_places=2, validators=_PERCENTAGE
    )
    history = KeptHistory()

    class Meta:
        verbose_name = _("planned share of certificates")
        verbose_name_plural = _("planned use of certificates")
        constraints = [
            models.UniqueConstraint(
                name="one_planned_share_per_kind", fields=["disclosure", "use", "source_type"]
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_use_display()} {self.get_source_type_display()}".strip()
