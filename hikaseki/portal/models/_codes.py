from datetime import datetime

from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Customer
from hikaseki.core._model_fields import acting_user, protected_key


class RegistrationCode(models.Model):
    """A posted code for a customer with no mail address. It is made when its letter is printed."""

    class Status(models.TextChoices):
        ASKED = "asked", _("Asked for, not printed")
        OPEN = "open", _("Awaiting registration")
        USED = "used", _("Registered")
        EXPIRED = "expired", _("Code expired")
        REVOKED = "revoked", _("Revoked")

    customer = protected_key(Customer, _("customer"), "registration_codes")
    asked_on = models.DateField(_("asked for on"), null=True)
    code_hash = models.CharField(max_length=64, editable=False)
    printed_at = models.DateTimeField(_("printed at"), null=True)
    printed_by = acting_user(_("printed by"))
    expires_at = models.DateTimeField(_("code valid until"), null=True)
    used_at = models.DateTimeField(_("joined at"), null=True)
    revoked_at = models.DateTimeField(_("revoked at"), null=True)

    class Meta:
        verbose_name = _("registration letter")
        verbose_name_plural = _("registration letters")
        default_permissions = ("view",)
        constraints = [
            models.UniqueConstraint(
                name="one_letter_asked_for",
                fields=["customer"],
                condition=models.Q(printed_at__isnull=True, revoked_at__isnull=True),
            )
        ]

    def __str__(self) -> str:
        return str(self.customer)

    def status_at(self, now: datetime) -> "RegistrationCode.Status":
        if self.used_at:
            return self.Status.USED
        if self.revoked_at:
            return self.Status.REVOKED
        if self.expires_at is None:
            return self.Status.ASKED
        return self.Status.EXPIRED if now >= self.expires_at else self.Status.OPEN
