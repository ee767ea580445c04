"""Mail that waits for the relay, and how much the relay has been given."""

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.core._model_fields import choice


class OutgoingMail(models.Model):
    """Any mail but a notice's: an invitation, a password reset, a receipt or a digest."""

    class Status(models.TextChoices):
        WAITING = "waiting", pgettext_lazy("mail", "Waiting")
        SENT = "sent", pgettext_lazy("mail", "Sent")
        FAILED = "failed", pgettext_lazy("mail", "Failed")
        WITHDRAWN = "withdrawn", pgettext_lazy("mail", "Expired or withdrawn")

    sender = models.TextField(_("sent from"))
    recipient = models.CharField(_("mailed to"), max_length=254)
    subject = models.TextField(pgettext_lazy("mail", "subject"))
    # The body and headers, encrypted, since they may hold a link that signs someone in.
    # Empty once the mail no longer waits.
    sealed = models.TextField(editable=False)
    about = models.CharField(max_length=60, blank=True, db_index=True)
    is_bulk = models.BooleanField(default=False)
    queued_at = models.DateTimeField(_("queued at"), db_index=True)
    expires_at = models.DateTimeField(_("link valid until"), null=True)

    status = choice(_("status"), Status.choices, 10, default=Status.WAITING)
    mailed_at = models.DateTimeField(_("mailed at"), null=True)
    failed_at = models.DateTimeField(_("last refused at"), null=True)
    attempts = models.PositiveSmallIntegerField(_("attempts"), default=0)
    retry_at = models.DateTimeField(_("next attempt"), null=True)
    error = models.TextField(_("last error"), blank=True)
    provider_id = models.TextField(blank=True)

    class Meta:
        verbose_name = _("other mail")
        verbose_name_plural = _("other mail")
        default_permissions = ("view",)
        indexes = [
            models.Index(
                name="outgoing_waiting", fields=["is_bulk", "id"], condition=Q(status="waiting")
            ),
            models.Index(
                name="outgoing_by_provider", fields=["provider_id"], condition=Q(provider_id__gt="")
            ),
        ]

    def __str__(self) -> str:
        return f"{self.recipient} {self.subject}"


class MailTally(models.Model):
    """How many mails went in one hour, kept for a day while there is a daily limit."""

    hour = models.DateTimeField(primary_key=True)
    count = models.IntegerField(default=0)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.hour} {self.count}"
