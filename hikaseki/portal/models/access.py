"""Who may see which customer's pages."""

from datetime import datetime

from django.contrib.auth.models import User
from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.contracts.models import Customer
from hikaseki.core._model_fields import acting_user, choice, owner_key, protected_key
from hikaseki.notices.models import Delivery
from hikaseki.portal.models._codes import RegistrationCode
from hikaseki.portal.models._groups import CustomerGroup


class PortalRole(models.TextChoices):
    """From the fewest rights to the most."""

    READ_ONLY = "read_only", pgettext_lazy("portal role", "Read-only")
    MEMBER = "member", pgettext_lazy("portal role", "Member")
    ADMINISTRATOR = "administrator", pgettext_lazy("portal role", "Administrator")


class _Rights(models.Model):
    role = choice(
        pgettext_lazy("portal", "role"),
        PortalRole.choices,
        15,
        default=PortalRole.MEMBER.value,
        db_default=PortalRole.MEMBER.value,
    )
    # The role holds for all this group's customers, while the row's own customer is one of them.
    group = models.ForeignKey(
        CustomerGroup,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("for the whole group"),
    )

    class Meta:
        abstract = True


class Membership(_Rights):
    """A user acts for a customer until this is revoked. Either may have several."""

    user = protected_key(User, _("portal user"), "memberships")
    customer = protected_key(Customer, _("customer"), "memberships")
    granted_at = models.DateTimeField(_("joined at"), auto_now_add=True)
    revoked_at = models.DateTimeField(_("revoked at"), null=True)
    revoked_by = acting_user(_("revoked by"))
    notices_since = models.DateField(_("told of notices since"), null=True, blank=True)

    class Meta:
        verbose_name = _("portal user")
        verbose_name_plural = _("portal users")
        default_permissions = ("view",)
        permissions = [
            ("revoke_membership", _("Can revoke portal access")),
            ("set_portal_role", _("Can set portal users' roles")),
        ]
        indexes = [
            models.Index(
                name="told_of_notices",
                fields=["id"],
                condition=models.Q(notices_since__isnull=False),
            )
        ]
        constraints = [
            models.UniqueConstraint(
                name="one_live_membership",
                fields=["user", "customer"],
                condition=models.Q(revoked_at__isnull=True),
            )
        ]

    def __str__(self) -> str:
        return f"{self.user.email or self.user} / {self.customer}"


class Invitation(_Rights):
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
    # The letter's code that it was sent for, which accepting it uses up.
    code = models.ForeignKey(
        RegistrationCode, models.SET_NULL, null=True, blank=True, related_name="invitations"
    )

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


class NoticeCopy(models.Model):
    """Says that a user has been mailed about a notice, so that no sweep does it twice."""

    delivery = owner_key(Delivery, None, "+", db_index=False)
    user = owner_key(User, None, "+", db_index=False)

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(name="one_copy_per_user", fields=["delivery", "user"])
        ]

    def __str__(self) -> str:
        return f"{self.delivery} {self.user}"
