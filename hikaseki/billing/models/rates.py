"""Rates set by others: the grid operators, the exchange and the state."""

from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.choices import VOLTAGES, Area
from hikaseki.core._journal import KeptHistory
from hikaseki.core._model_fields import YEAR_LIMITS, choice

_BELOW_100 = [MinValueValidator(Decimal(0)), MaxValueValidator(Decimal("99.9999"))]
_LONGEST_TRANSITION_DAYS = 366


class LossRate(models.Model):
    area = choice(_("area"), Area.choices, 2)
    voltage = choice(_("voltage"), VOLTAGES, 10)
    starts_on = models.DateField(_("applies from"))
    percent = models.DecimalField(
        _("loss rate (%)"), max_digits=6, decimal_places=4, validators=_BELOW_100
    )
    history = KeptHistory()

    class Meta:
        verbose_name = _("loss rate")
        verbose_name_plural = _("loss rates")
        ordering = ["area", "voltage", "-starts_on"]
        constraints = [
            models.UniqueConstraint(
                name="one_loss_rate_per_day", fields=["area", "voltage", "starts_on"]
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_area_display()} {self.get_voltage_display()} {self.starts_on}"


class TradingFee(models.Model):
    fiscal_year = models.PositiveSmallIntegerField(
        _("fiscal year"), unique=True, validators=YEAR_LIMITS
    )
    unit_fee = models.DecimalField(
        _("fee before tax (yen/kWh)"),
        max_digits=10,
        decimal_places=6,
        validators=[MinValueValidator(Decimal(0))],
    )
    history = KeptHistory()

    class Meta:
        verbose_name = _("trading fee")
        verbose_name_plural = _("trading fees")
        ordering = ["-fiscal_year"]

    def __str__(self) -> str:
        return str(self.fiscal_year)


class TaxRate(models.Model):
    starts_on = models.DateField(_("applies from"), unique=True)
    percent = models.DecimalField(
        _("tax rate (%)"), max_digits=6, decimal_places=4, validators=_BELOW_100
    )
    transition_last_day = models.DateField(
        _("last day of the transitional period"),
        null=True,
        blank=True,
        help_text=_(
            "A reading that began before this rate and is read by this day keeps the old rate. "
            "Leave it empty if there is no such period."
        ),
    )
    history = KeptHistory()

    class Meta:
        verbose_name = _("consumption tax rate")
        verbose_name_plural = _("consumption tax rates")
        ordering = ["-starts_on"]

    def __str__(self) -> str:
        return str(self.starts_on)

    def clean(self) -> None:
        first, last = self.starts_on, self.transition_last_day
        if first and last and not 0 <= (last - first).days < _LONGEST_TRANSITION_DAYS:
            message = _("It must be within a year from the day that the rate applies.")
            raise ValidationError({"transition_last_day": message})
