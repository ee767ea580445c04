"""Taking over from an old system: the date, and what staff settle outside the hand-off."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Contract, Retailer
from hikaseki.core._model_fields import acting_user, protected_key


class GoLive(models.Model):
    """One setting of the go-live date. For each retailer, the latest that concerns it holds."""

    # None for every retailer, those added later too.
    retailer = models.ForeignKey(Retailer, models.CASCADE, null=True, related_name="+")
    # None if there is no old system, so that everything is this product's to bill.
    day = models.DateField(null=True)
    set_at = models.DateTimeField(auto_now_add=True)
    set_by = acting_user(_("set by"))

    class Meta:
        verbose_name = _("go-live date")
        verbose_name_plural = _("go-live dates")
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.retailer or '*'} {self.day}"


class MigratedCorrection(models.Model):
    """A change in the kWh of days that the old system billed. No hand-off file carries it."""

    contract = protected_key(Contract, _("contract"), "+")
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    old_kwh = models.BigIntegerField(_("green kWh before"))
    new_kwh = models.BigIntegerField(_("green kWh after"))
    month = models.DateField(_("billing month"))
    settled_on = models.DateField(_("settled on"), null=True, db_index=True)
    settled_by = acting_user(_("settled by"))

    class Meta:
        verbose_name = _("correction before go-live")
        verbose_name_plural = _("corrections before go-live")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return f"{self.contract} {self.first_day}～{self.last_day}"
