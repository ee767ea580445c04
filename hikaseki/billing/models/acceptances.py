from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.billing.models.readings import _KWH_DIGITS
from hikaseki.contracts.models import Site
from hikaseki.core._model_fields import acting_user, owner_key


class ReadingAcceptance(models.Model):
    """Someone's word that an implausible reading is right. It holds for these figures only."""

    # Not the reading itself, which may be corrected, withdrawn or imported again.
    site = owner_key(Site, _("supply site"), "reading_acceptances")
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    kwh = models.DecimalField(_("usage (kWh)"), **_KWH_DIGITS)
    backup_kwh = models.DecimalField(_("backup supply (kWh)"), **_KWH_DIGITS)
    accepted_at = models.DateTimeField(_("accepted as right at"), auto_now_add=True)
    accepted_by = acting_user(_("accepted as right by"))
    withdrawn_at = models.DateTimeField(_("acceptance taken back at"), null=True)
    withdrawn_by = acting_user(_("acceptance taken back by"))

    class Meta:
        verbose_name = _("accepted reading")
        verbose_name_plural = _("accepted readings")
        default_permissions = ("view",)
        permissions = [("accept_reading", _("Can accept an implausible reading"))]

    def __str__(self) -> str:
        return f"{self.site.name} {self.first_day}～{self.last_day}"
