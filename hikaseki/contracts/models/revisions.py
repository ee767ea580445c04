"""What the retailer changes for many contracts at once: their prices, and the plan's terms."""

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.choices import OFFER_STATUSES, RevisionGround
from hikaseki.contracts.models.contracts import Contract
from hikaseki.contracts.models.plans import Plan
from hikaseki.contracts.rules.statuses import OfferStatus
from hikaseki.core._journal import KeptHistory
from hikaseki.core._model_fields import (
    awaiting_notice,
    choice,
    optional_day,
    optional_decimal,
    protected_key,
)


class PriceRevision(models.Model):
    """A negotiated revision. Each contract that it reaches has a `PriceOffer`."""

    plan = protected_key(Plan, _("plan"), "price_revisions")
    ground = choice(_("ground for the revision"), RevisionGround.choices, 20)
    explanation = models.TextField(_("message to the customer"), max_length=2000, blank=True)
    notified_on = models.DateField(_("date of the notice"))
    starts_on = models.DateField(_("new price applies from"))
    agreement_due_on = models.DateField(_("agreement due"), blank=True)
    unit_price = optional_decimal(_("new unit price (yen/kWh)"))
    price_step = models.DecimalField(
        _("change to each price (yen/kWh)"),
        max_digits=10,
        decimal_places=4,
        null=True,
        blank=True,
        help_text=_("Instead of one new price. Negative for a reduction."),
    )

    class Meta:
        verbose_name = _("price revision")
        verbose_name_plural = _("price revisions")
        default_permissions = ("view", "add")
        constraints = [
            models.CheckConstraint(
                name="revision_has_a_price_or_a_step",
                condition=Q(unit_price__isnull=True, price_step__isnull=False)
                | Q(unit_price__isnull=False, price_step__isnull=True),
                violation_error_message=_("Enter either a new price or a change to each price."),
            )
        ]

    def __str__(self) -> str:
        return f"{self.plan} {self.starts_on}"


class PriceOffer(models.Model):
    """The new price is in the contract's terms from the outset, since silence lets it apply."""

    revision = protected_key(PriceRevision, _("price revision"), "offers", db_index=False)
    contract = protected_key(Contract, _("contract"), "price_offers")
    old_price = models.DecimalField(_("present price (yen/kWh)"), max_digits=10, decimal_places=4)
    new_price = models.DecimalField(_("new unit price (yen/kWh)"), max_digits=10, decimal_places=4)
    status = choice(_("status"), OFFER_STATUSES, 12, default=OfferStatus.NOTIFIED.value)
    replied_on = optional_day(_("replied on"))
    note = models.TextField(_("remarks"), max_length=2000, blank=True)
    # What the new price overwrote, for retracting it.
    replaced = models.JSONField(default=dict, blank=True, editable=False, encoder=DjangoJSONEncoder)
    awaits_notice = models.BooleanField(default=True, editable=False)

    class Meta:
        verbose_name = _("reply to a price revision")
        verbose_name_plural = _("replies to price revisions")
        default_permissions = ("view",)
        permissions = [("answer_priceoffer", _("Can record replies to price revisions"))]
        constraints = [
            models.UniqueConstraint(name="one_offer_per_revision", fields=["revision", "contract"])
        ]
        indexes = [
            models.Index(name="offer_by_status", fields=["status", "revision"]),
            awaiting_notice("offer_awaits_notice"),
        ]

    def __str__(self) -> str:
        return f"{self.contract} {self.revision.starts_on}"


class Amendment(models.Model):
    """A change to the plan's published terms, to be told to its customers beforehand."""

    plan = protected_key(Plan, _("plan"), "amendments")
    notified_on = models.DateField(_("date of the notice"))
    effective_on = models.DateField(_("effective date"))
    summary = models.CharField(_("what changes"), max_length=200)
    details = models.TextField(_("details of the change"), max_length=10_000)
    history = KeptHistory()

    class Meta:
        verbose_name = _("amendment of the terms")
        verbose_name_plural = _("amendments of the terms")
        constraints = [
            models.CheckConstraint(
                name="amendment_is_notified_beforehand",
                condition=Q(notified_on__lt=models.F("effective_on")),
                violation_error_message=_("The notice must be dated before the effective date."),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.plan} {self.summary}"
