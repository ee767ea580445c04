"""Power plants, and the certificates that holders have bought."""

from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.certificates.choices import _STATED, LOT_KINDS
from hikaseki.certificates.rules._co_firing import Stated
from hikaseki.certificates.rules.vocabulary import RENEWABLE_KINDS, LotKind, default_expiry
from hikaseki.contracts.choices import Area, SourceType
from hikaseki.contracts.models import Holder
from hikaseki.contracts.rules.places import prefecture_of
from hikaseki.core._journal import KeptHistory
from hikaseki.core._model_fields import (
    YEAR_LIMITS,
    choice,
    optional_day,
    optional_decimal,
    optional_key,
    protected_key,
)
from hikaseki.core.fields import MatchKeyField, SearchKeyField
from hikaseki.core.periods import EARLIEST_YEAR, LATEST_YEAR, fiscal_year

# More than Japan uses in a year, and small enough that no sum of lots overflows.
MAX_LOT_KWH = 10**12
# Of a lot, in a query: free until it expires.
UNUSED_KWH = F("kwh") - F("allocated_kwh") - F("withdrawn_kwh")


def _stated(label: Any, hint: Any = "") -> "models.CharField[str, str]":
    unknown = Stated.UNKNOWN.value
    return choice(label, _STATED, 7, default=unknown, db_default=unknown, help_text=hint)


class Facility(models.Model):
    code = models.CharField(_("facility ID"), max_length=40, unique=True)
    name = models.CharField(_("facility name"), max_length=200)
    name_key = MatchKeyField(source="name")
    search_key = SearchKeyField(source="name", default="", db_default="")
    source_type = choice(_("source type"), SourceType.choices, 20, blank=True)
    location = models.CharField(
        _("location"), max_length=300, blank=True, help_text=_("Starts with the prefecture.")
    )
    commissioned_on = optional_day(
        _("commissioned on"), _("Without it, the facility meets no condition on age.")
    )
    uses_outside_resources = models.BooleanField(
        _("uses resources from outside the prefecture"),
        default=False,
        help_text=_("Such as imported fuel."),
    )
    co_firing = _stated(
        _("coal co-firing"),
        _("While unknown, a plant that burns fuel does not meet a contract's exclusion of it."),
    )
    repowering = _stated(_("repowering"))
    repowered_on = optional_day(
        _("repowered on"),
        _("For customers' reports. A condition on age counts from commissioning."),
    )
    grid_area = choice(
        _("grid area"),
        Area.choices,
        2,
        blank=True,
        default="",
        db_default="",
        help_text=_("Leave it empty to follow the prefecture. Only half-hourly matching uses it."),
    )
    # Counts edits, so that an allocation can tell cheaply that it is out of date.
    revision = models.PositiveIntegerField(default=0, editable=False)
    history = KeptHistory(excluded_fields=["name_key", "search_key", "revision"])

    class Meta:
        verbose_name = _("facility")
        verbose_name_plural = _("facilities")
        ordering = ["code"]

    def __str__(self) -> str:
        return f"{self.name} ({self.code})"

    @property
    def prefecture(self) -> str:
        return prefecture_of(self.location) or ""

    def clean(self) -> None:
        if self.location and not self.prefecture:
            raise ValidationError(
                {"location": _("Start the location with its prefecture, like 沖縄県うるま市.")}
            )
        if self.repowered_on and self.repowering == Stated.NO:
            raise ValidationError({"repowered_on": _("The facility is marked as not repowered.")})
        if self.repowered_on:
            self.repowering = Stated.YES.value
            if self.commissioned_on and self.repowered_on < self.commissioned_on:
                raise ValidationError({"repowered_on": _("It is before the commissioning.")})


class Lot(models.Model):
    """Whole kWh of one kind of certificate. A lot with a facility is tracked."""

    number = models.CharField(_("certificate number"), max_length=60, unique=True)
    holder = protected_key(Holder, _("certificate holder"), "lots", db_index=False)
    kind = choice(_("kind of certificate"), LOT_KINDS, 20)
    year = models.PositiveSmallIntegerField(
        _("plan year"),
        null=True,
        blank=True,
        validators=YEAR_LIMITS,
        help_text=_("J-credits have none."),
    )
    kwh = models.BigIntegerField(
        _("received (kWh)"), validators=[MinValueValidator(0), MaxValueValidator(MAX_LOT_KWH)]
    )
    acquired_on = models.DateField(_("acquired on"))
    expires_on = optional_day(
        _("usable until"), _("If empty, 30 June after the year. J-credits do not expire.")
    )
    unit_price = optional_decimal(_("price paid (yen/kWh, before tax)"))
    facility = optional_key(Facility, _("facility"), "lots", blank=True)
    co2_tonnes = optional_decimal(_("CO2 (t)"), digits=14, places=3)
    registry_reference = models.CharField(
        _("registry's reference"), max_length=100, blank=True, default="", db_default=""
    )
    rights_fixed_on = optional_day(
        _("rights fixed on"),
        _("When it was fixed to its customers in the registry. Moving it later brings a warning."),
    )
    # What current allocations use. It lives on this row so that a constraint can guard it.
    allocated_kwh = models.BigIntegerField(_("allocated (kWh)"), default=0, editable=False)
    withdrawn_kwh = models.BigIntegerField(
        _("withdrawn (kWh)"), default=0, db_default=0, editable=False
    )
    # Withdrawn from under current allocations, which cite them until their year is allocated again.
    recalled_kwh = models.BigIntegerField(default=0, db_default=0, editable=False)
    # Counts the edits that bear on an allocation.
    revision = models.PositiveIntegerField(default=0, editable=False)
    history = KeptHistory(
        excluded_fields=["allocated_kwh", "withdrawn_kwh", "recalled_kwh", "revision"]
    )

    class Meta:
        verbose_name = _("certificate lot")
        verbose_name_plural = _("certificate lots")
        indexes = [models.Index(name="lots_of_holder_and_year", fields=["holder", "year"])]
        constraints = [
            models.CheckConstraint(
                name="a_lot_is_never_overdrawn",
                condition=Q(
                    allocated_kwh__gte=0,
                    allocated_kwh__lte=F("kwh") - F("withdrawn_kwh"),
                    recalled_kwh__gte=0,
                    recalled_kwh__lte=F("withdrawn_kwh"),
                ),
            ),
            models.CheckConstraint(
                name="only_credits_have_no_year",
                condition=Q(kind=LotKind.J_CREDIT.value, year=None, expires_on=None)
                | (
                    ~Q(kind=LotKind.J_CREDIT.value)
                    & Q(year__isnull=False, expires_on__isnull=False)
                ),
            ),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def is_renewable(self) -> bool:
        return self.kind in RENEWABLE_KINDS

    def expired_kwh(self, as_of: date) -> int:
        has_expired = self.expires_on is not None and self.expires_on < as_of
        return self.kwh - self.allocated_kwh - self.withdrawn_kwh if has_expired else 0

    def free_kwh(self, as_of: date) -> int:
        return self.kwh - self.allocated_kwh - self.withdrawn_kwh - self.expired_kwh(as_of)

    @property
    def cited_kwh(self) -> int:
        """What current allocations say that they use of it."""
        return self.allocated_kwh + self.recalled_kwh

    def still_held(self, kwh: int) -> int:
        """What stands of so many cited kWh, if all who cite the lot bear its withdrawal alike."""
        return kwh * self.allocated_kwh // self.cited_kwh if self.recalled_kwh else kwh

    def clean(self) -> None:
        if self.kind == LotKind.J_CREDIT:
            # Registers list a credit's vintage, which limits nothing here.
            self.year = None
            if self.expires_on:
                raise ValidationError({"expires_on": _("J-credits do not expire.")})
        elif self.kind and self.year is None:
            raise ValidationError({"year": _("A non-fossil certificate needs its year.")})
        elif self.year is not None and EARLIEST_YEAR <= self.year <= LATEST_YEAR:
            self.expires_on = self.expires_on or default_expiry(self.year)
            if self.expires_on < fiscal_year(self.year).start:
                raise ValidationError({"expires_on": _("It would expire before its year begins.")})
        if self.rights_fixed_on and self.acquired_on and self.rights_fixed_on < self.acquired_on:
            raise ValidationError({"rights_fixed_on": _("It is before the lot was acquired.")})


class WithdrawalReason(models.TextChoices):
    ERROR = "error", pgettext_lazy("withdrawal", "Entered in error")
    SOLD = "sold", pgettext_lazy("withdrawal", "Sold")
    TRANSFERRED = "transferred", pgettext_lazy("withdrawal", "Transferred")
    REVOKED = "revoked", pgettext_lazy("withdrawal", "Revoked")


class Withdrawal(models.Model):
    """kWh that a holder no longer has, or never had. Its operations keep the lot's total."""

    lot = protected_key(Lot, _("certificate lot"), "withdrawals", db_index=False)
    withdrawn_on = models.DateField(pgettext_lazy("withdrawal", "withdrawn on"))
    reason = choice(_("reason"), WithdrawalReason.choices, 12)
    kwh = models.BigIntegerField(
        _("withdrawn (kWh)"),
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(MAX_LOT_KWH)],
        help_text=_("If empty, all that is left of the lot, even what is allocated."),
    )
    note = models.CharField(_("note"), max_length=200, blank=True)
    history = KeptHistory()

    class Meta:
        verbose_name = _("withdrawal from a lot")
        verbose_name_plural = _("withdrawals from lots")
        constraints = [
            models.UniqueConstraint(name="one_withdrawal_a_day", fields=["lot", "withdrawn_on"]),
            models.CheckConstraint(name="a_withdrawal_has_kwh", condition=Q(kwh__gt=0)),
        ]

    def __str__(self) -> str:
        return f"{self.lot} {self.withdrawn_on}"
