from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Customer
from hikaseki.core._model_fields import acting_user, protected_key


class CustomerNote(models.Model):
    """What staff write down about a customer, such as a phone call. Customers never see it."""

    customer = protected_key(Customer, _("customer"), "staff_notes")
    text = models.TextField(_("staff note"), max_length=2000)
    written_at = models.DateTimeField(auto_now_add=True)
    written_by = acting_user(None, db_index=False)
    # A note is never edited. Its author strikes it out, and it stays legible.
    is_struck_out = models.BooleanField(default=False)

    class Meta:
        verbose_name = _("staff note")
        verbose_name_plural = _("staff notes")
        default_permissions = ("add",)

    def __str__(self) -> str:
        return self.text[:40]
