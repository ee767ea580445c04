"""Versions of a holder's allocation for a year, with the facts that each was made from."""

from datetime import date
from typing import Any, ClassVar

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.certificates.choices import LOT_KINDS, TIERS
from hikaseki.certificates.models.stock import Lot, _stated
from hikaseki.certificates.rules.vocabulary import RENEWABLE_KINDS
from hikaseki.contracts.choices import SourceType
from hikaseki.contracts.models import Contract, Customer, Holder, Plan
from hikaseki.core._model_fields import acting_user, choice, protected_key
from hikaseki.core.issued import IssuedRecord


class Covered(models.Model):
    """Green kWh, and how they are covered."""

    green_kwh = models.BigIntegerField(_("green volume (kWh)"), default=0)
    promised_kwh = models.BigIntegerField(_("as promised (kWh)"), default=0)
    # A part of `promised_kwh`.
    named_kwh = models.BigIntegerField(_("from named facilities (kWh)"), default=0)
    substitute_kwh = models.BigIntegerField(_("substitutes (kWh)"), default=0)
    last_resort_kwh = models.BigIntegerField(_("last resort (kWh)"), default=0)
    shortfall_kwh = models.BigIntegerField(_("shortfall (kWh)"), default=0)

    class Meta:
        abstract = True

    @property
    def covered_kwh(self) -> int:
        return self.green_kwh - self.shortfall_kwh


class AllocationStatus(models.TextChoices):
    DRAFT = "draft", pgettext_lazy("allocation", "Draft")
    CURRENT = "current", pgettext_lazy("allocation", "Confirmed")
    SUPERSEDED = "superseded", pgettext_lazy("allocation", "Superseded")


class AllocationQuerySet(models.QuerySet["Allocation"]):
    def current(self) -> "AllocationQuerySet":
        return self.filter(status=AllocationStatus.CURRENT)

    def confirmed(self) -> "AllocationQuerySet":
        """Current or superseded."""
        return self.exclude(status=AllocationStatus.DRAFT)


class Allocation(Covered):
    """One version of how a holder's lots cover a year. Only the current version uses stock."""

    Status = AllocationStatus

    holder = protected_key(Holder, _("certificate holder"), "allocations", db_index=False)
    year = models.PositiveSmallIntegerField(_("plan year"))
    version = models.PositiveIntegerField(_("version"))
    status = choice(_("status"), AllocationStatus.choices, 10, default=AllocationStatus.DRAFT)
    previous = models.OneToOneField(
        "self", models.PROTECT, null=True, related_name="next", verbose_name=_("previous version")
    )
    as_of = models.DateField(_("stock as of"))
    # Only where it is recorded late: lots that were usable on that day count as usable.
    made_on = models.DateField(_("really made on"), null=True)
    late_reason = models.CharField(
        _("why it is recorded late"), max_length=200, blank=True, db_default=""
    )
    is_rebalanced = models.BooleanField(_("shared afresh"), default=False, db_default=False)
    contract_count = models.PositiveIntegerField(_("contracts"), default=0)
    # Against the previous version: contracts whose result differs, and kWh taken from a contract.
    changed_count = models.PositiveIntegerField(_("contracts changed"), default=0)
    moved_kwh = models.BigIntegerField(_("taken back (kWh)"), default=0)

    drafted_at = models.DateTimeField(_("drafted at"), auto_now_add=True)
    drafted_by = acting_user(_("drafted by"))
    confirmed_on = models.DateField(_("confirmed on"), null=True)
    confirmed_by = acting_user(_("confirmed by"))
    # What the sweep last found, for the public page, which must not work it out on each visit.
    was_found_out_of_date = models.BooleanField(default=False, db_default=False)

    objects: ClassVar[Any] = AllocationQuerySet.as_manager()

    class Meta:
        verbose_name = _("allocation")
        verbose_name_plural = _("allocations")
        ordering = ["-year", "holder_id", "-version"]
        default_permissions = ("view",)
        permissions = [
            ("draft_allocation", _("Can draft an allocation")),
            ("confirm_allocation", _("Can confirm an allocation")),
        ]
        constraints = [
            models.UniqueConstraint(
                name="one_allocation_per_version", fields=["holder", "year", "version"]
            ),
            models.UniqueConstraint(
                name="one_draft_and_one_current_allocation",
                fields=["holder", "year", "status"],
                condition=~Q(status="superseded"),
            ),
        ]

    def __str__(self) -> str:
        return _("%(holder)s, fiscal %(year)s, version %(version)s") % {
            "holder": self.holder,
            "year": self.year,
            "version": self.version,
        }

    @property
    def is_draft(self) -> bool:
        return self.status == AllocationStatus.DRAFT

    @property
    def is_current(self) -> bool:
        return self.status == AllocationStatus.CURRENT

    def was_in_time_for(self, lot: Lot) -> bool:
        """Whether it was made before the lot expired."""
        last_day = lot.expires_on or date.max
        return self.as_of <= last_day or lot.acquired_on <= (self.made_on or date.min) <= last_day


class AllocationCheck(models.Model):
    """How far charges, terms and lots are known to agree with an allocation."""

    allocation = models.OneToOneField(
        Allocation, models.CASCADE, primary_key=True, related_name="last_check"
    )
    billing_run = models.BigIntegerField()
    terms_change = models.BigIntegerField()
    stamps = models.JSONField()
    inputs_digest = models.CharField(max_length=64)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.allocation_id} through run {self.billing_run}"


class AllocationGroup(Covered, IssuedRecord):
    """The contracts with one plan and the same designations."""

    allocation = models.ForeignKey(
        Allocation, models.PROTECT, related_name="groups", db_index=False
    )
    number = models.PositiveIntegerField()
    plan = protected_key(Plan, _("plan"), "+")
    # The plan's tiers and the designations; see `certificates.rules.promises`.
    promise = models.JSONField()
    contract_count = models.PositiveIntegerField(_("contracts"))

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(name="one_group_per_number", fields=["allocation", "number"])
        ]

    def __str__(self) -> str:
        return f"{self.allocation_id} group {self.number}"


class AllocatedLot(IssuedRecord):
    """A lot and its facility as they stood when an allocation drew on them.

    The facility's fields are empty for an untracked lot.
    """

    allocation = models.ForeignKey(Allocation, models.PROTECT, related_name="lots", db_index=False)
    lot = models.ForeignKey(Lot, models.PROTECT, related_name="uses")
    number = models.CharField(_("certificate number"), max_length=60)
    kind = choice(_("kind of certificate"), LOT_KINDS, 20)
    facility_code = models.CharField(_("facility ID"), max_length=40, blank=True)
    facility_name = models.CharField(_("facility name"), max_length=200, blank=True)
    source_type = choice(_("source type"), SourceType.choices, 20, blank=True)
    location = models.CharField(_("location"), max_length=300, blank=True)
    commissioned_on = models.DateField(_("commissioned on"), null=True)
    uses_outside_resources = models.BooleanField(_("uses resources from outside the prefecture"))
    co_firing = _stated(_("coal co-firing"))
    # The whole lot's, from which a line's share of the CO2 follows.
    lot_kwh = models.BigIntegerField(_("received (kWh)"))
    lot_co2_tonnes = models.DecimalField(_("CO2 (t)"), max_digits=14, decimal_places=3, null=True)
    kwh = models.BigIntegerField(_("allocated (kWh)"))

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(name="one_use_per_lot", fields=["allocation", "lot"]),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def is_renewable(self) -> bool:
        return self.kind in RENEWABLE_KINDS


def _bulk_key(target: type[models.Model], related_name: str, **options: Any) -> Any:
    """A key with no constraint to check a million times; other rows protect its target."""
    options = {"db_index": False, "db_constraint": False, **options}
    return models.ForeignKey(target, models.DO_NOTHING, related_name=related_name, **options)


class PlanCertificateUse(IssuedRecord):
    """A plan's lines summed by lot, so that reports need not add up a million."""

    allocation = _bulk_key(Allocation, "plan_uses", db_index=True)
    plan = _bulk_key(Plan, "+")
    source = _bulk_key(AllocatedLot, "plan_uses")
    kwh = models.BigIntegerField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.plan_id} {self.source_id}"


class Coverage(Covered, IssuedRecord):
    """One contract's year in one allocation. Contracts with no green kWh have none."""

    allocation = _bulk_key(Allocation, "coverages", verbose_name=_("allocation"))
    contract = _bulk_key(Contract, "coverages", verbose_name=_("contract"))
    # Copies of the contract's, with no index: find a customer's through `contract__customer`.
    customer = _bulk_key(Customer, "+", verbose_name=_("customer"))
    plan = _bulk_key(Plan, "+", verbose_name=_("plan"))
    # Green kWh by group number: more than one if the designations changed during the year.
    demand = models.JSONField()
    # Only then: what served each group, as rows of group number, lot id and kWh.
    split = models.JSONField(null=True)
    # Equal in two versions when the contract's kWh, lines and their lots' facts are the same.
    fingerprint = models.BigIntegerField()

    class Meta(IssuedRecord.Meta):
        verbose_name = _("contract's coverage")
        verbose_name_plural = _("coverage by contract")
        constraints = [
            models.UniqueConstraint(
                name="one_coverage_per_contract", fields=["allocation", "contract"]
            ),
            models.CheckConstraint(
                name="coverage_adds_up",
                condition=Q(
                    shortfall_kwh__gte=0,
                    green_kwh=F("promised_kwh")
                    + F("substitute_kwh")
                    + F("last_resort_kwh")
                    + F("shortfall_kwh"),
                ),
            ),
        ]

    def __str__(self) -> str:
        return str(self.contract)


class AllocationLine(IssuedRecord):
    """What one contract has of one lot in one tier."""

    allocation = _bulk_key(Allocation, "lines", verbose_name=_("allocation"))
    contract = _bulk_key(Contract, "allocation_lines", verbose_name=_("contract"))
    source = _bulk_key(AllocatedLot, "lines", db_index=True, verbose_name=_("certificate lot"))
    tier = choice(_("tier"), TIERS, 12)
    kwh = models.BigIntegerField(_("allocated (kWh)"))
    # The part of `kwh` that came from the facility which the contract named.
    named_kwh = models.BigIntegerField(_("from named facilities (kWh)"))

    class Meta(IssuedRecord.Meta):
        verbose_name = _("allocation line")
        verbose_name_plural = _("allocation lines")
        indexes = [models.Index(name="lines_of_contract", fields=["allocation", "contract"])]
        constraints = [models.CheckConstraint(name="a_line_has_kwh", condition=Q(kwh__gt=0))]

    def __str__(self) -> str:
        return f"{self.contract} {self.source}"
