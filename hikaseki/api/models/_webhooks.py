"""Where events are sent, and what became of each."""

from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.contracts.models import Holder, Retailer
from hikaseki.contracts.models.limits import _scope_given_to
from hikaseki.core._encryption.fields import EncryptedTextField
from hikaseki.core._model_fields import acting_user, choice, owner_key
from hikaseki.core._scoping import Scope
from hikaseki.core.models import FeedEvent


class Webhook(models.Model):
    """Another system's address, to which each event of some kinds is posted."""

    name = models.CharField(_("name"), max_length=100)
    url = models.CharField(pgettext_lazy("webhook", "receiver's URL"), max_length=500)
    kinds = models.JSONField(default=list)
    # Set apart from the two lists, so that deleting their last entry does not lift the limit.
    is_limited = models.BooleanField(default=False)
    retailers: "models.ManyToManyField[Retailer, Any]" = models.ManyToManyField(
        Retailer, related_name="+"
    )
    holders: "models.ManyToManyField[Holder, Any]" = models.ManyToManyField(
        Holder, related_name="+"
    )
    is_paused = models.BooleanField(pgettext_lazy("webhook", "pause sending"), default=False)
    changed_at = models.DateTimeField(pgettext_lazy("webhook", "last changed at"))
    changed_by = acting_user(pgettext_lazy("webhook", "last changed by"))

    secret = EncryptedTextField(max_length=100)
    # It signs too for a while, so that the receiver can change over without refusing anything.
    former_secret = EncryptedTextField(max_length=100, blank=True)
    former_secret_ends_at = models.DateTimeField(null=True)

    # The number of the last event that has been considered for a delivery.
    queued_through = models.BigIntegerField()
    failures_in_a_row = models.PositiveIntegerField(default=0)
    failing_since = models.DateTimeField(pgettext_lazy("webhook", "failing since"), null=True)
    rests_until = models.DateTimeField(_("next attempt"), null=True)

    class Meta:
        verbose_name = _("webhook")
        verbose_name_plural = _("webhooks")
        default_permissions = ("view",)
        permissions = [("manage_webhook", _("Can set up webhooks and send their events again"))]

    def __str__(self) -> str:
        return self.name

    @property
    def scope(self) -> Scope | None:
        return _scope_given_to(self) if self.is_limited else None


class WebhookDelivery(models.Model):
    """One event's way to one webhook."""

    class Status(models.TextChoices):
        WAITING = "waiting", pgettext_lazy("webhook", "Waiting")
        DELIVERED = "delivered", pgettext_lazy("webhook", "Delivered")
        GIVEN_UP = "given-up", pgettext_lazy("webhook", "Given up")

    webhook = owner_key(Webhook, _("webhook"), "deliveries", db_index=False)
    # Without a constraint, so that events are pruned by one statement.
    event = models.ForeignKey(
        FeedEvent, models.DO_NOTHING, "+", to_field="number", db_constraint=False
    )
    status = choice(_("status"), Status.choices, 10, default=Status.WAITING)
    due_at = models.DateTimeField(_("next attempt"), null=True)
    # Since it was queued or last sent again by staff.
    failures = models.PositiveSmallIntegerField(default=0)
    # Each has `at`, `outcome` (an `AttemptOutcome`), `status` (the answer's) and `milliseconds`.
    attempts = models.JSONField(default=list)

    class Meta:
        verbose_name = _("webhook delivery")
        verbose_name_plural = _("webhook deliveries")
        default_permissions = ("view",)
        constraints = [
            models.UniqueConstraint(name="one_delivery_per_event", fields=["webhook", "event"])
        ]
        indexes = [
            models.Index(
                name="webhook_deliveries_due", fields=["webhook", "status", "due_at", "id"]
            )
        ]

    def __str__(self) -> str:
        return f"{self.webhook} #{self.event_id}"
