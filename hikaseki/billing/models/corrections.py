from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.billing.rules._corrections import CorrectionSize
from hikaseki.core._model_fields import acting_user
from hikaseki.core.models import Change


class LargeCorrection(models.Model):
    """A change that waits for an approver. The row stays once approved, and goes if it lapses."""

    # None for what was edited in SQL, or noted by an upgrade.
    change = models.ForeignKey(Change, models.PROTECT, null=True, related_name="+")
    # The plan-wide rates that it would remove and add, until billing has adopted them.
    rates = models.JSONField(null=True)
    # A digest of the rates that those were measured against.
    basis = models.CharField(max_length=64, blank=True)
    periods = models.PositiveIntegerField()
    gross_sen = models.BigIntegerField()
    net_sen = models.BigIntegerField()
    # Measuring stopped early, so the figures are the least that it changes.
    is_partial = models.BooleanField(default=False)
    found_on = models.DateField()
    measured_at = models.DateTimeField()
    approved_at = models.DateTimeField(null=True)
    approved_by = acting_user(_("approved by"))

    class Meta:
        verbose_name = _("large correction")
        verbose_name_plural = _("large corrections")
        default_permissions = ()
        permissions = [("approve_correction", _("Can approve a large correction"))]

    def __str__(self) -> str:
        return str(self.change or _("An edit made in the database, or an upgrade"))

    @property
    def size(self) -> CorrectionSize:
        return CorrectionSize(self.periods, self.gross_sen, self.net_sen)
