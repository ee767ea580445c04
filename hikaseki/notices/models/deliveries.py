"""Who gets each notice, and how far it has come by mail and by post."""

from datetime import datetime

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.contracts.models import Customer, Retailer
from hikaseki.core._model_fields import acting_user, choice, optional_key, protected_key
from hikaseki.core.issued import IssuedRecord
from hikaseki.notices.models.notices import Notice


class MailStatus(models.TextChoices):
    NONE = "none", pgettext_lazy("mail", "No address")
    WAITING = "waiting", pgettext_lazy("mail", "Waiting")
    SENT = "sent", pgettext_lazy("mail", "Sent")
    FAILED = "failed", pgettext_lazy("mail", "Failed")
    REPLACED = "replaced", pgettext_lazy("delivery", "Replaced before it went")


class PostStatus(models.TextChoices):
    NONE = "none", pgettext_lazy("post", "Not needed")
    WAITING = "waiting", pgettext_lazy("post", "To be printed")
    PRINTED = "printed", pgettext_lazy("post", "In a print batch")
    POSTED = "posted", pgettext_lazy("post", "Posted")
    REPLACED = "replaced", pgettext_lazy("delivery", "Replaced before it went")


class PrintBatch(models.Model):
    """One retailer's letters in one PDF, to be printed, folded and posted together."""

    retailer = protected_key(Retailer, _("retailer"), "+")
    made_on = models.DateField(_("made on"))
    made_by = acting_user(_("made by"))
    letter_count = models.PositiveIntegerField(_("letters"))
    file = models.FileField(_("PDF"), max_length=200)
    sha256 = models.CharField("SHA-256", max_length=64)
    posted_on = models.DateField(_("posted on"), null=True)
    posted_by = acting_user(_("posting recorded by"))

    class Meta:
        verbose_name = _("print batch")
        verbose_name_plural = _("print batches")
        default_permissions = ("view",)
        permissions = [("post_notices", _("Can make print batches and record their posting"))]

    def __str__(self) -> str:
        return f"{self.retailer} {self.made_on} #{self.pk}"


class Delivery(models.Model):
    """Puts a notice in a customer's portal. Those waiting for mail are the outbox.

    It holds the latest sending by mail and by post. Earlier ones are in its `resendings`.
    """

    notice = protected_key(Notice, _("notice"), "deliveries", db_index=False)
    customer = protected_key(Customer, _("customer"), "deliveries")
    added_on = models.DateField(_("in the portal since"))
    opened_at = models.DateTimeField(_("first opened at"), null=True)

    mail_status = choice(_("mail"), MailStatus.choices, 10)
    # Addresses are read when the notice goes, and kept here as evidence.
    mailed_to = models.CharField(_("mailed to"), max_length=254, blank=True, db_default="")
    mailed_at = models.DateTimeField(_("mailed at"), null=True)
    failed_at = models.DateTimeField(_("last refused at"), null=True)
    attempts = models.PositiveSmallIntegerField(_("attempts"), db_default=0)
    retry_at = models.DateTimeField(_("next attempt"), null=True)
    error = models.TextField(_("last error"), blank=True, db_default="")
    # What a provider's API called the mail, by which its bounce report is matched.
    provider_id = models.TextField(blank=True, db_default="")

    post_status = choice(_("post"), PostStatus.choices, 10)
    posted_to = models.TextField(_("posted to"), blank=True, db_default="")
    print_batch = optional_key(PrintBatch, _("print batch"), "deliveries", db_index=False)

    class Meta:
        verbose_name = _("delivery")
        verbose_name_plural = _("deliveries")
        default_permissions = ("view",)
        permissions = [("resend_mail", _("Can send a notice's mail again"))]
        constraints = [
            models.UniqueConstraint(
                name="one_delivery_per_recipient", fields=["notice", "customer"]
            )
        ]
        # Partial, so that looking for work costs nothing however long the history.
        indexes = [
            models.Index(name="mail_waiting", fields=["id"], condition=Q(mail_status="waiting")),
            models.Index(
                name="mail_retried",
                fields=["id"],
                condition=Q(mail_status="waiting") & ~Q(error=""),
            ),
            models.Index(name="mail_failed", fields=["id"], condition=Q(mail_status="failed")),
            models.Index(
                name="mail_by_provider", fields=["provider_id"], condition=Q(provider_id__gt="")
            ),
            models.Index(name="post_waiting", fields=["id"], condition=Q(post_status="waiting")),
            models.Index(
                name="deliveries_by_batch",
                fields=["print_batch"],
                condition=Q(print_batch__isnull=False),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.notice} {self.customer}"

    @property
    def mail_tried_at(self) -> datetime | None:
        """When the latest mail went or was refused. `mailed_at` may be an earlier mail's."""
        return self.mailed_at if self.mail_status == MailStatus.SENT else self.failed_at


class Resending(IssuedRecord):
    """Staff's request to send a notice again, with what had become of the sending before it."""

    class Means(models.TextChoices):
        MAIL = "mail", _("mail")
        POST = "post", _("post")

    delivery = protected_key(Delivery, _("delivery"), "resendings")
    means = models.CharField(max_length=4, choices=Means.choices)
    # Unknown for a request that was waiting at an upgrade.
    asked_at = models.DateTimeField(null=True)
    asked_by = acting_user(None, db_index=False)
    # A `MailStatus` or a `PostStatus`.
    earlier_status = models.CharField(max_length=10)
    earlier_address = models.TextField(blank=True)
    earlier_at = models.DateTimeField(null=True)
    earlier_error = models.TextField(blank=True)
    earlier_batch = optional_key(PrintBatch, None, "+")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.delivery} {self.means}"
