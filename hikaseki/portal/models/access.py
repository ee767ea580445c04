"""Who may see which customer's pages."""

from datetime import datetime

from django.contrib.auth.models import User
from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Customer
from hikaseki.core._model_fields import acting_user, protected_key


class Membership(models.Model):
    """A user acts for a customer until this is revoked. Either may have several."""

    user = protected_key(User, _("portal user"), "memberships")
    customer = protected_key(Customer, _("customer"), "memberships")
    granted_at = models.DateTimeField(_("joined at"), auto_now_add=True)
    revoked_at = models.DateTimeField(_("revoked at"), null=True)
    revoked_by = acting_user(_("revoked by"))

    class Meta:
        verbose_name = _("portal user")
        verbose_name_plural = _("portal users")
        default_permissions = ("view",)
        permissions = [("revoke_membership", _("Can revoke portal access"))]
        constraints = [
            models.UniqueConstraint(
                name="one_live_membership",
                fields=["user", "customer"],
                condition=models.Q(revoked_at__isnull=True),
            )
        ]

    def __str__(self) -> str:
        return f"{self.user.email or self.user} / {self.customer}"


class Invitation(models.Model):
    """A mailed link that works once. Only its hash is kept, so the database cannot yield it."""

    class Status(models.TextChoices):
        OPEN = "open", _("Awaiting registration")
        ACCEPTED = "accepted", _("Registered")
        EXPIRED = "expired", _("Link expired")
        REVOKED = "revoked", _("Revoked")

    customer = protected_key(Customer, _("customer"), "invitations")
    email = models.EmailField(_("mail address"))
    token_hash = models.CharField(max_length=64, unique=True, editable=False)
    invited_at = models.DateTimeField(_("invited at"))
    invited_by = acting_user(_("invited by"))
    expires_at = models.DateTimeField(_("link valid until"))
    accepted_at = models.DateTimeField(_("joined at"), null=True)
    revoked_at = models.DateTimeField(_("revoked at"), null=True)

    class Meta:
        verbose_name = _("portal invitation")
        verbose_name_plural = _("portal invitations")
        default_permissions = ("view",)
        permissions = [("invite_customer", _("Can invite to the portal"))]

    def __str__(self) -> str:
        return f"{self.email} / {self.customer}"

    def status_at(self, now: datetime) -> "Invitation.Status":
        if self.accepted_at:
            return self.Status.ACCEPTED
        if self.revoked_at:
            return self.Status.REVOKED
        return self.Status.EXPIRED if now >= self.expires_at else self.Status.OPEN
