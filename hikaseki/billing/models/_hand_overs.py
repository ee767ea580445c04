from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.billing.models.ledger import BillingRun
from hikaseki.contracts.models import Retailer
from hikaseki.core._model_fields import acting_user, protected_key
from hikaseki.core.issued import IssuedRecord


class HandOver(IssuedRecord):
    """Says that a retailer's billing system has its part of a run. The last part marks the run."""

    run = protected_key(BillingRun, _("billing run"), "hand_overs", db_index=False)
    retailer = protected_key(Retailer, _("retailer"), "+")
    made_at = models.DateTimeField(_("handed over at"), auto_now_add=True)
    made_by = acting_user(_("handed over by"))

    class Meta:
        verbose_name = _("hand-over")
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(name="one_hand_over_per_retailer", fields=["run", "retailer"])
        ]

    def __str__(self) -> str:
        return f"{self.run} {self.retailer}"
