"""A plan is data: its row selects named rules, and no code asks which plan it is."""

from copy import copy
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Any, Self

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts import choices
from hikaseki.contracts.models.parties import Holder, Retailer
from hikaseki.contracts.rules._price_rules import PriceRule, Tariff, price_rule
from hikaseki.contracts.rules.renewal import TermRule
from hikaseki.contracts.rules.timing import StartRule, Window
from hikaseki.contracts.rules.vocabulary import (
    AmountRounding,
    CertificateClass,
    KwhRounding,
    PriceBasis,
    VolumeRule,
    YearRule,
)
from hikaseki.core._dated import dated_fact
from hikaseki.core._journal import KeptHistory
from hikaseki.core._listed import ListedQuerySet, template_mark
from hikaseki.core._model_fields import (
    choice,
    optional_day,
    optional_decimal,
    owner_key,
    protected_key,
    switch,
)
from hikaseki.core.fields import LaterChangesField

# What a `PricingChange` changes from a day. The plan's row keeps the original rules.
PRICING_RULES = (
    "volume_rule",
    "kwh_rounding",
    "price_basis",
    "adds_losses",
    "adds_trading_fee",
    "adds_tax",
    "amount_rounding",
    "charges_certificate_fee",
)
_DAYS = [MaxValueValidator(730)]


def _rule(
    label: Any, names: dict[str, Any], default: StrEnum, max_length: int = 30
) -> "models.CharField[str, str]":
    return models.CharField(label, max_length=max_length, choices=names, default=default.value)


def _clause(label: Any) -> "models.CharField[str, str]":
    """Where the published terms say it, for screens and documents to cite."""
    return models.CharField(label, max_length=200, blank=True)


def _optional_days(label: Any, **options: Any) -> "models.IntegerField[Any, int | None]":
    options |= {"null": True, "blank": True, "validators": _DAYS}
    return models.PositiveSmallIntegerField(label, **options)


class _PlanQuerySet(ListedQuerySet):
    used_through = (
        "contracts",
        "applications",
        "disclosures",
        "amendments",
        "suspensions",
        "pricing_changes",
    )

    def listed(self, chooser: type[models.Model] | None = None) -> Self:
        if chooser and chooser._meta.model_name in ("contract", "application"):
            return self.in_use().filter(status=choices.PlanStatus.OPEN)
        return self.in_use().exclude(status=choices.PlanStatus.ARCHIVED)

    def _is_in_use(self) -> models.Q:
        # `setup` writes its prices outside any change.
        priced = PlanPrice.history.filter(plan=models.OuterRef("pk"), change__isnull=False)
        return super()._is_in_use() | models.Q(models.Exists(priced))


class Plan(models.Model):
    code = models.SlugField(_("code"), max_length=40, unique=True)
    name = models.CharField(_("plan name"), max_length=100)
    retailer = protected_key(Retailer, _("retailer"), "plans")
    holder = protected_key(Holder, _("certificate holder"), "plans")

    # Who may join
    open_to_low_voltage = models.BooleanField(_("open to low voltage"), default=True)
    open_to_high_voltage = models.BooleanField(_("open to high voltage"), default=True)
    open_to_extra_high_voltage = models.BooleanField(_("open to extra-high voltage"), default=True)
    only_area = choice(_("only in this area"), choices.Area.choices, 2, blank=True)
    excludes_remote_islands = switch(_("excludes remote islands"))
    excludes_backup_only = switch(_("excludes sites with backup supply only"))
    requires_listed_main_plan = switch(_("requires a listed main plan"))
    eligibility_clause = _clause(_("clause on eligibility"))

    # The monthly charge
    volume_rule = _rule(_("volume rule"), choices.VOLUME_RULES, VolumeRule.USAGE)
    kwh_rounding = _rule(
        _("rounding of kWh"), choices.KWH_ROUNDINGS, KwhRounding.HALF_UP, max_length=10
    )
    price_basis = _rule(_("price basis"), choices.PRICE_BASES, PriceBasis.CONTRACT)
    adds_losses = switch(_("grosses up for losses"))
    adds_trading_fee = switch(_("adds the trading fee"))
    adds_tax = switch(_("prices exclude tax"))
    amount_rounding = _rule(
        _("rounding of amounts"), choices.AMOUNT_ROUNDINGS, AmountRounding.CUT_TO_SEN, max_length=10
    )
    year_rule = _rule(_("start of the plan year"), choices.YEAR_RULES, YearRule.APRIL)
    charges_certificate_fee = switch(_("charges a yearly certificate fee"))
    volume_clause = _clause(_("clause on volume"))
    amount_clause = _clause(_("clause on the amount"))
    fee_clause = _clause(_("clause on the certificate fee"))

    # Certificates
    promised_class = _rule(
        _("certificates promised"), choices.CERTIFICATE_CLASSES, CertificateClass.RENEWABLE
    )
    substitute_class = choice(
        _("substitute certificates"), choices.CERTIFICATE_CLASSES, 30, blank=True
    )
    last_resort_class = choice(
        _("last-resort certificates"), choices.CERTIFICATE_CLASSES, 30, blank=True
    )
    local_prefecture = choice(
        _("prefecture of local resources"), choices.PREFECTURE_CHOICES, 4, blank=True
    )
    takes_designations = switch(_("takes designations"))
    shortfall_premium = optional_decimal(
        _("shortfall premium (yen/kWh)"),
        help_text=_(
            "Paid on top of the price for each kWh short. Empty if the plan never settles."
        ),
    )

    # A contract's life
    start_rule = _rule(_("start of a contract"), choices.START_RULES, StartRule.AS_AGREED)
    deferred_if_applied_by = optional_day(
        _("starts a bill later if applied for by"),
        _("Such an option starts with the bill of the month after the main contract."),
    )
    term_rule = _rule(_("contract term"), choices.TERM_RULES, TermRule.MAIN_CONTRACT)
    request_window = _rule(
        _("customers' requests take effect on"), choices.WINDOWS, Window.ANY_MONTH
    )
    change_notice_days = _optional_days(
        _("days of notice for a change"),
        default=0,
        help_text=_("Empty if the plan takes no changes."),
    )
    change_needs_successor = switch(_("any change moves to another plan"))
    answer_days = _optional_days(
        _("days to answer a change"),
        help_text=_("Counted from receipt. Empty if the terms set no deadline."),
    )
    cancellation_notice_days = models.PositiveSmallIntegerField(
        _("days of notice for cancellation"), default=0, validators=_DAYS
    )
    termination_notice_months = models.PositiveSmallIntegerField(
        _("months of notice when the retailer cancels"),
        null=True,
        blank=True,
        validators=[MaxValueValidator(24)],
        help_text=_("If empty, the days of notice apply to the retailer too."),
    )
    termination_needs_ground = switch(_("the retailer cancels only on a listed ground"))
    non_renewal_notice_days = _optional_days(
        _("days of notice for non-renewal"),
        help_text=_("Before the term's last day. Empty if it renews with the main contract."),
    )
    revision_agreement_days = _optional_days(
        _("days before a revised price to agree on it"),
        help_text=_("Empty if the plan has no negotiated price revision."),
    )
    allows_suspension = switch(_("may be suspended"))
    notifies_in_writing = switch(_("notifies price revisions and cancellations in writing"))
    term_clause = _clause(_("clause on the term"))
    change_clause = _clause(_("clause on changes"))
    cancellation_clause = _clause(_("clause on cancellation"))
    revision_clause = _clause(_("clause on price revisions"))
    suspension_clause = _clause(_("clause on suspension"))
    amendment_clause = _clause(_("clause on amending the terms"))

    # Notices owed
    owes_renewal_notice = models.BooleanField(_("owes a notice of each new term"), default=True)
    owes_attribute_notice = switch(_("owes an attribute notice"))
    owes_balance_certificate = switch(_("owes a balance certificate"))
    owes_price_announcement = switch(_("announces next year's price in January"))
    owes_composition_notice = switch(_("owes a notice of certificate shares"))
    owes_tax_change_notice = switch(_("owes a notice when the tax rate changes"))
    owes_disclosure = models.BooleanField(_("has a public disclosure page"), default=True)
    discloses_emission_factor = switch(_("discloses the adjusted emission factor"))
    shortfall_clause = models.CharField(
        _("clause on shortfalls"), max_length=200, blank=True, default="", db_default=""
    )
    notice_clause = _clause(_("clause on yearly notices"))

    status = choice(
        _("standing"),
        choices.PlanStatus.choices,
        10,
        default="open",
        db_default="open",
        editable=False,
    )
    installed_as_template = template_mark()
    later_changes = LaterChangesField(default="", db_default="", blank=True, editable=False)
    objects = _PlanQuerySet.as_manager()
    history = KeptHistory(excluded_fields=["later_changes"])

    class Meta:
        verbose_name = _("plan")
        verbose_name_plural = _("plans")
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        tiers = (self.promised_class, self.substitute_class, self.last_resort_class)
        if CertificateClass.LOCAL_RENEWABLE in tiers and not self.local_prefecture:
            raise ValidationError(
                {"local_prefecture": _("Choose the prefecture whose resources count as local.")}
            )

    @property
    def price_rule(self) -> PriceRule:
        return price_rule(self.price_basis)

    @property
    def closed_problem(self) -> str:
        """Why it takes no new contract, if that is so."""
        if self.status == choices.PlanStatus.OPEN:
            return ""
        return _("%(plan)s is closed to new contracts.") % {"plan": self}

    def on(self, day: date) -> "Plan":
        """The plan with that day's pricing rules, to be read and never saved."""
        if not self.later_changes:
            return self
        plan = copy(self)
        for name in PRICING_RULES:
            setattr(plan, name, dated_fact(name, getattr(self, name), self.later_changes).on(day))
        return plan


class EligibleMainPlan(models.Model):
    plan = owner_key(Plan, _("plan"), "eligible_main_plans")
    area = choice(_("area"), choices.Area.choices, 2)
    name = models.CharField(_("main plan"), max_length=100)
    history = KeptHistory()

    class Meta:
        verbose_name = _("eligible main plan")
        verbose_name_plural = _("eligible main plans")
        ordering = ["plan_id", "area", "pk"]
        constraints = [
            models.UniqueConstraint(name="main_plan_listed_once", fields=["plan", "area", "name"])
        ]

    def __str__(self) -> str:
        return self.name


class PlanPrice(models.Model):
    plan = protected_key(Plan, _("plan"), "prices")
    starts_on = models.DateField(_("applies from"))
    unit_price = models.DecimalField(
        _("unit price (yen/kWh)"),
        max_digits=10,
        decimal_places=4,
        validators=[MinValueValidator(Decimal(0))],
    )
    history = KeptHistory()

    class Meta:
        verbose_name = _("plan price")
        verbose_name_plural = _("plan prices")
        ordering = ["plan_id", "-starts_on"]
        constraints = [
            models.UniqueConstraint(name="one_price_per_plan_and_day", fields=["plan", "starts_on"])
        ]

    def __str__(self) -> str:
        return f"{self.plan} {self.starts_on}"

    def clean(self) -> None:
        if self.plan_id is None or self.starts_on is None:
            return
        rule = self.plan.on(self.starts_on).price_rule
        if rule.is_per_contract:
            raise ValidationError(
                {"plan": _("This plan has no common price: each contract carries its own.")}
            )
        if rule.is_revised_by_cycle and self.starts_on.day != 1:
            raise ValidationError({"starts_on": _("A revision is dated the 1st of a month.")})

    @property
    def tariff(self) -> Tariff:
        return Tariff(self.unit_price, self.plan.on(self.starts_on).price_rule.tiers(self))


class CertificateFee(models.Model):
    """The yearly fee for a balance certificate, for what is paid from its date."""

    plan = protected_key(Plan, _("plan"), "certificate_fees")
    starts_on = models.DateField(_("applies from"))
    yen = models.PositiveIntegerField(_("fee before tax (yen)"))
    history = KeptHistory()

    class Meta:
        verbose_name = _("certificate fee")
        verbose_name_plural = _("certificate fees")
        ordering = ["plan_id", "-starts_on"]
        constraints = [
            models.UniqueConstraint(name="one_fee_per_plan_and_day", fields=["plan", "starts_on"])
        ]

    def __str__(self) -> str:
        return f"{self.plan} {self.starts_on}"

    def clean(self) -> None:
        if self.starts_on is not None and self.starts_on.day != 1:
            raise ValidationError({"starts_on": _("A revision is dated the 1st of a month.")})
