"""Real changes to a site or a plan, each from its day. Their own rows keep the original values."""

from collections.abc import Iterable
from typing import Any, ClassVar

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.choices import VOLTAGES
from hikaseki.contracts.models.parties import Site
from hikaseki.contracts.models.plans import PRICING_RULES, Plan
from hikaseki.core._dated import changes_as_text
from hikaseki.core._journal import KeptHistory


class DatedChange(models.Model):
    # The fields that it can change. An empty one stays as it was.
    FACTS: ClassVar[tuple[str, ...]]

    starts_on = models.DateField(_("applies from"))

    class Meta:
        abstract = True

    @property
    def new_values(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in self.FACTS}
        return {name: value for name, value in values.items() if value not in (None, "")}

    @staticmethod
    def as_text(changes: "Iterable[DatedChange]") -> str:
        """One site's or plan's changes, for its `later_changes`."""
        return changes_as_text({change.starts_on: change.new_values for change in changes})


class MeteringChange(DatedChange):
    """A site's new metering day, its new voltage, or both."""

    FACTS = ("metering_day", "voltage")

    site = models.ForeignKey(
        Site, models.PROTECT, related_name="metering_changes", verbose_name=_("supply site")
    )
    metering_day = models.PositiveSmallIntegerField(
        _("new metering day"),
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(31)],
        help_text=_("Leave it empty if it stays as it is."),
    )
    voltage = models.CharField(
        _("new voltage"),
        max_length=10,
        blank=True,
        choices=VOLTAGES,
        help_text=_("Leave it empty if it stays as it is."),
    )
    history = KeptHistory()

    class Meta:
        verbose_name = _("change of metering day or voltage")
        verbose_name_plural = _("changes of metering day or voltage")
        constraints = [
            models.UniqueConstraint(
                name="one_metering_change_per_day",
                fields=["site", "starts_on"],
                violation_error_message=_("The site already has a change from that day."),
            )
        ]

    def __str__(self) -> str:
        return f"{self.site.supply_point} {self.starts_on}"

    def clean(self) -> None:
        if not self.new_values:
            raise ValidationError(
                {"metering_day": _("Give a new metering day, a new voltage, or both.")}
            )


def _as_on_plan(name: str) -> Any:
    field: Any = Plan._meta.get_field(name)
    return field.clone()


class PricingChange(DatedChange):
    """A plan's pricing rules, for the cycles that open on or after a day."""

    FACTS = PRICING_RULES

    plan = models.ForeignKey(
        Plan, models.PROTECT, related_name="pricing_changes", verbose_name=_("plan")
    )
    volume_rule = _as_on_plan("volume_rule")
    kwh_rounding = _as_on_plan("kwh_rounding")
    price_basis = _as_on_plan("price_basis")
    adds_losses = _as_on_plan("adds_losses")
    adds_trading_fee = _as_on_plan("adds_trading_fee")
    adds_tax = _as_on_plan("adds_tax")
    amount_rounding = _as_on_plan("amount_rounding")
    charges_certificate_fee = _as_on_plan("charges_certificate_fee")
    history = KeptHistory()

    class Meta:
        verbose_name = _("change of pricing rules")
        verbose_name_plural = _("changes of pricing rules")
        ordering = ["plan_id", "-starts_on"]
        constraints = [
            models.UniqueConstraint(name="one_pricing_change_per_day", fields=["plan", "starts_on"])
        ]

    def __str__(self) -> str:
        return f"{self.plan} {self.starts_on}"
