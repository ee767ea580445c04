"""What runs write, and what customers pay."""

from decimal import Decimal
from typing import Any, ClassVar

from django.db import models
from django.db.models import Exists, F, OuterRef, Q
from django.db.models.functions import Mod
from django.db.models.lookups import Exact
from django.utils.translation import gettext_lazy as _

from hikaseki.billing.rules._plausibility import Implausibility
from hikaseki.billing.rules.holds import HoldReason
from hikaseki.contracts.models import Contract, Customer, Plan
from hikaseki.core import formats
from hikaseki.core._journal import KeptHistory
from hikaseki.core._model_fields import YEAR_LIMITS, acting_user, choice, owner_key, protected_key
from hikaseki.core.exact import yen_from_sen
from hikaseki.core.issued import IssuedQuerySet, IssuedRecord
from hikaseki.core.models import Change
from hikaseki.core.periods import Month

_COPY: dict[str, Any] = {"related_name": "+", "db_index": False, "db_constraint": False}


class BillingRun(models.Model):
    """One batch of charges, handed over as one file once it is closed."""

    month = models.DateField(_("billing month"), db_index=True)
    read_through = models.DateField(_("covers readings read by"))
    is_open = models.BooleanField(_("in progress"), default=True)
    started_at = models.DateTimeField(_("started at"), auto_now_add=True)
    closed_at = models.DateTimeField(_("finished at"), null=True)
    started_by = acting_user(_("run by"))
    # Totals are filled in on closing, and are net of reversals. They count what is handed over.
    charge_count = models.PositiveIntegerField(_("charges posted"), default=0)
    reversal_count = models.PositiveIntegerField(_("reversals posted"), default=0)
    hold_count = models.PositiveIntegerField(_("readings held"), default=0)
    green_kwh = models.BigIntegerField(_("green volume (kWh)"), default=0)
    amount_sen = models.BigIntegerField(_("amount (yen)"), default=0)
    handed_over_at = models.DateTimeField(_("handed over at"), null=True)
    # By plan id, the clauses that its charges cite: kept once here, not in a million inputs.
    clauses = models.JSONField(default=dict, db_default={}, editable=False)

    class Meta:
        verbose_name = _("billing run")
        verbose_name_plural = _("billing runs")
        default_permissions = ("view",)
        permissions = [
            ("run_billing", _("Can run billing")),
            ("hand_over_charges", _("Can hand charges over")),
        ]
        constraints = [
            models.UniqueConstraint(
                name="one_open_run_per_month", fields=["month"], condition=Q(is_open=True)
            )
        ]

    def __str__(self) -> str:
        return f"{Month.of(self.month)} #{self.pk}"

    @property
    def has_nothing_to_hand_over(self) -> bool:
        """As when it only recorded what the old system billed. It then counts as handed over."""
        return not (self.is_open or self.charge_count or self.reversal_count)


class ChargeKind(models.TextChoices):
    OPTION = "option", _("Option charge")
    CERTIFICATE_FEE = "fee", _("Issuing fee")


class ChargeQuerySet(IssuedQuerySet["Charge"]):
    def live(self) -> "ChargeQuerySet":
        """Charges that stand. A sum needs no such filter, since a reversal cancels its charge."""
        return self.filter(
            ~Exists(Charge.objects.filter(previous=OuterRef("pk"))), is_reversal=False
        )

    def unrecalled(self) -> "ChargeQuerySet":
        """Leaves out the charges that a go-live date took back, and their reversals."""
        recalls = Charge.objects.filter(previous=OuterRef("pk"), is_recall=True)
        return self.filter(~Exists(recalls), is_recall=False)

    def owed(self) -> "ChargeQuerySet":
        """The lines that are this product's to hand over."""
        return self.unrecalled().filter(is_migrated=False)


class Charge(IssuedRecord):
    """A line for the main bill.

    The lines for one period (or one year's fee) form a chain: charge, reversal, charge, and so on.
    Each place in the chain is unique, so the database itself allows only one live charge.
    """

    Kind = ChargeKind

    run = protected_key(BillingRun, _("billing run"), "charges")
    contract = protected_key(Contract, _("contract"), "charges", db_index=False)
    # Copies of the contract's, which cannot change once it is billed. They have no index: find a
    # customer's charges through `contract__customer`.
    customer = models.ForeignKey(Customer, models.DO_NOTHING, verbose_name=_("customer"), **_COPY)
    plan = models.ForeignKey(Plan, models.DO_NOTHING, verbose_name=_("plan"), **_COPY)
    kind = choice(_("kind of charge"), ChargeKind.choices, 6)
    sequence = models.PositiveSmallIntegerField(default=0)
    is_reversal = models.BooleanField(_("reversal"), default=False)
    # Read before the go-live date, so billed by the old system: it has kWh and no amount.
    is_migrated = models.BooleanField(_("Migrated"), default=False, db_default=False)
    # A reversal by which a go-live date took back a charge before it was handed over.
    is_recall = models.BooleanField(default=False, db_default=False)
    previous = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="successors", db_index=False
    )

    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    cycle = models.DateField(_("cycle"))
    plan_year = models.PositiveSmallIntegerField(_("plan year"))
    read_on = models.DateField(_("day read"))
    # From the first day to the last, less any that were suspended.
    covered_days = models.IntegerField(_("days covered"), default=0)
    # The site's usage on the days covered, with backup supply where the plan counts it.
    usage_kwh = models.BigIntegerField(_("usage (kWh)"))
    green_kwh = models.BigIntegerField(_("green volume (kWh)"))
    billed_kwh = models.BigIntegerField(_("billed volume (kWh)"))
    amount_sen = models.BigIntegerField(_("amount (yen)"))
    # Everything that the amount was computed from; see `billing.rules.inputs`.
    inputs = models.JSONField()
    # On a correction's lines, the ids of the changes that caused it, where those are known.
    cause_ids = models.JSONField(null=True, editable=False)

    objects: ClassVar[Any] = ChargeQuerySet.as_manager()

    class Meta(IssuedRecord.Meta):
        verbose_name = _("charge")
        verbose_name_plural = _("charges")
        indexes = [
            models.Index(name="recalls", fields=["previous"], condition=Q(is_recall=True)),
            models.Index(
                name="fees_by_year",
                fields=["plan_year", "customer", "amount_sen"],
                condition=Q(kind="fee"),
            ),
        ]
        constraints = [
            models.UniqueConstraint(
                name="one_live_charge_per_period",
                fields=["contract", "first_day", "kind", "sequence"],
            ),
            models.UniqueConstraint(
                name="one_live_fee_per_year",
                fields=["customer", "plan", "plan_year", "sequence"],
                condition=Q(kind="fee"),
            ),
            models.UniqueConstraint(
                name="a_charge_has_one_successor",
                fields=["previous"],
                condition=Q(previous__isnull=False),
            ),
            models.CheckConstraint(
                name="only_a_first_charge_has_no_predecessor",
                condition=Q(sequence=0, previous__isnull=True)
                | Q(sequence__gt=0, previous__isnull=False),
            ),
            models.CheckConstraint(
                name="charges_and_reversals_alternate",
                condition=Q(Exact(Mod(F("sequence"), 2), 0), is_reversal=False, amount_sen__gte=0)
                | Q(Exact(Mod(F("sequence"), 2), 1), is_reversal=True, amount_sen__lte=0),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.contract} {self.first_day}～{self.last_day}"

    @property
    def amount(self) -> Decimal:
        return yen_from_sen(self.amount_sen)

    @property
    def causes(self) -> models.QuerySet[Change]:
        return Change.objects.filter(pk__in=self.cause_ids or ()).order_by("pk")


_HOLD_MESSAGES = {
    HoldReason.NO_CONTRACT_PRICE: _("The contract has no unit price for %(needed_for)s."),
    HoldReason.NO_VOLUME_TERMS: _("The contract has no ratio or fixed volume for %(needed_for)s."),
    HoldReason.NO_PLAN_PRICE: _("The plan has no unit price for the %(needed_for)s cycle."),
    HoldReason.NO_YEAR_PRICE: _("The plan has no unit price for fiscal %(needed_for)s."),
    HoldReason.NO_LOSS_RATE: _("The site's area and voltage have no loss rate for %(needed_for)s."),
    HoldReason.NO_TRADING_FEE: _("There is no trading fee for fiscal %(needed_for)s."),
    HoldReason.NO_TAX_RATE: _("There is no consumption tax rate for %(needed_for)s."),
    HoldReason.NO_CERTIFICATE_FEE: _("The plan has no certificate fee for %(needed_for)s."),
    HoldReason.AMOUNT_TOO_LARGE: _("The amount is too large. Check the usage and the price."),
    HoldReason.UNKNOWN_RULE: _("The plan names a rule that does not exist: %(needed_for)s."),
}
_HOLD_LABELS = {
    HoldReason.NO_CONTRACT_PRICE.value: _("No contract price"),
    HoldReason.NO_VOLUME_TERMS.value: _("No ratio or fixed volume"),
    HoldReason.NO_PLAN_PRICE.value: _("No plan price"),
    HoldReason.NO_YEAR_PRICE.value: _("No price for the year"),
    HoldReason.NO_LOSS_RATE.value: _("No loss rate"),
    HoldReason.NO_TRADING_FEE.value: _("No trading fee"),
    HoldReason.NO_TAX_RATE.value: _("No tax rate"),
    HoldReason.NO_CERTIFICATE_FEE.value: _("No certificate fee"),
    HoldReason.AMOUNT_TOO_LARGE.value: _("Amount too large"),
    HoldReason.UNKNOWN_RULE.value: _("Unknown rule"),
    HoldReason.IMPLAUSIBLE.value: _("Implausible reading"),
}


def implausibility_message(why: Implausibility) -> str:
    message = _(
        "%(kwh)s kWh in %(days)s days is implausible: the site's highest recent daily rate "
        "gives %(against_kwh)s kWh."
    )
    if why.ceiling_kw:
        message = _(
            "%(kwh)s kWh in %(days)s days is implausible: at its voltage, %(ceiling_kw)s kW "
            "around the clock gives %(against_kwh)s kWh."
        )
    return message % {name: formats.number(figure) for name, figure in why._asdict().items()}


class Hold(models.Model):
    """A reading that cannot be charged yet. The first run that can charge it removes the row."""

    contract = owner_key(Contract, _("contract"), "holds", db_index=False)
    kind = choice(_("kind of charge"), ChargeKind.choices, 6)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    plan_year = models.PositiveSmallIntegerField(_("plan year"))
    reason = choice(_("reason"), _HOLD_LABELS, 30)
    # What the message names: a day, a year or a rule, or an implausible reading's figures.
    needed_for = models.CharField(max_length=60, blank=True)

    class Meta:
        verbose_name = _("hold")
        verbose_name_plural = _("holds")
        default_permissions = ("view",)
        constraints = [
            models.UniqueConstraint(
                name="one_hold_per_period", fields=["contract", "first_day", "kind"]
            )
        ]

    def __str__(self) -> str:
        return f"{self.contract} {self.first_day}～{self.last_day}"

    @property
    def message(self) -> str:
        if self.reason == HoldReason.IMPLAUSIBLE:
            return implausibility_message(Implausibility.from_text(self.needed_for))
        return _HOLD_MESSAGES[HoldReason(self.reason)] % {"needed_for": self.needed_for}


class Payment(models.Model):
    """Money received for a year's balance-certificate fee."""

    customer = protected_key(Customer, _("customer"), "payments", db_index=False)
    plan_year = models.PositiveSmallIntegerField(_("plan year"), validators=YEAR_LIMITS)
    paid_on = models.DateField(_("paid on"))
    yen = models.PositiveIntegerField(_("amount (yen)"))
    history = KeptHistory()

    class Meta:
        verbose_name = _("fee payment")
        verbose_name_plural = _("fee payments")
        indexes = [models.Index(name="payments_by_year", fields=["plan_year", "customer", "yen"])]
        constraints = [
            models.UniqueConstraint(
                name="one_payment_per_day", fields=["customer", "plan_year", "paid_on"]
            )
        ]

    def __str__(self) -> str:
        return f"{self.customer} {self.paid_on}"
