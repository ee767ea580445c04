"""A shortfall that the retailer has notified, and what it owes for it."""

from decimal import Decimal
from typing import Any, ClassVar

from django.db import models
from django.db.models import Exists, F, OuterRef, Q
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.models.allocations import Allocation
from hikaseki.certificates.rules.settlement import PricedVolume, Shortfall, written_price
from hikaseki.contracts.models import Contract
from hikaseki.core._model_fields import acting_user, choice, protected_key
from hikaseki.core.issued import IssuedQuerySet, IssuedRecord


class ShortfallGround(models.TextChoices):
    DEMAND = "demand", _("Demand above what was expected")
    PROCUREMENT = "procurement", _("Certificates harder to procure")
    FORCE_MAJEURE = "force-majeure", _("Force majeure, or a change in the law")


class VersionQuerySet(IssuedQuerySet[Any]):
    def current(self) -> "VersionQuerySet":
        later = self.model.objects.filter(
            contract=OuterRef("contract"), year=OuterRef("year"), version__gt=OuterRef("version")
        )
        return self.filter(~Exists(later))


class ShortfallDeclaration(IssuedRecord):
    """A person's decision to notify a site of a shortfall, which makes the retailer liable."""

    contract = protected_key(Contract, _("contract"), "shortfall_declarations", db_index=False)
    year = models.PositiveSmallIntegerField(_("plan year"), db_index=True)
    version = models.PositiveSmallIntegerField(_("version"), default=1)
    ground = choice(_("ground"), ShortfallGround.choices, 20)
    expected_kwh = models.PositiveBigIntegerField(_("expected shortfall (kWh)"))
    # The plan's at the time. The notice promises it, so a later edit of the plan must not move it.
    premium = models.DecimalField(_("shortfall premium (yen/kWh)"), max_digits=10, decimal_places=4)
    declared_on = models.DateField(_("notified on"))
    declared_by = acting_user(_("decided by"))

    objects: ClassVar[Any] = VersionQuerySet.as_manager()

    class Meta(IssuedRecord.Meta):
        verbose_name = _("notified shortfall")
        verbose_name_plural = _("notified shortfalls")
        permissions = [("notify_shortfall", _("Can notify a shortfall"))]
        constraints = [
            models.UniqueConstraint(
                name="one_declaration_per_version", fields=["contract", "year", "version"]
            )
        ]

    def __str__(self) -> str:
        return f"{self.contract} {self.year}"


class ShortfallClosure(IssuedRecord):
    """The customer has had the final notice that a notified shortfall promised."""

    declaration = models.OneToOneField(
        ShortfallDeclaration, models.PROTECT, primary_key=True, related_name="closure"
    )
    closed_on = models.DateField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.declaration_id)


class DecisionNotToNotify(IssuedRecord):
    """A person's decision to leave a site's shortfall unnotified, so that nothing is paid."""

    contract = protected_key(Contract, _("contract"), "decisions_not_to_notify")
    year = models.PositiveSmallIntegerField(_("plan year"), db_index=True)
    # A larger one needs a new decision.
    shortfall_kwh = models.PositiveBigIntegerField(_("shortfall (kWh)"))
    reason = models.CharField(_("reason"), max_length=200)
    decided_on = models.DateField(_("decided on"))
    decided_by = acting_user(_("decided by"))

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.contract} {self.year}"


class Settlement(IssuedRecord):
    """What is owed in all for a contract's year. A later version pays only its difference."""

    contract = protected_key(Contract, _("contract"), "settlements", db_index=False)
    year = models.PositiveSmallIntegerField(_("plan year"), db_index=True)
    version = models.PositiveSmallIntegerField(_("version"), default=1)
    allocation = protected_key(Allocation, _("allocation"), "+")
    green_kwh = models.PositiveBigIntegerField(_("green volume (kWh)"))
    covered_kwh = models.PositiveBigIntegerField(_("covered (kWh)"))
    # The year's green kWh by the price at which they were billed: [["1.15", 1200], …].
    priced_volumes = models.JSONField()
    premium = models.DecimalField(_("shortfall premium (yen/kWh)"), max_digits=10, decimal_places=4)
    yen = models.PositiveBigIntegerField(_("settlement (yen)"))
    difference_yen = models.BigIntegerField(_("change from the last version (yen)"))
    due_on = models.DateField(_("payment deadline"))
    settled_on = models.DateField(_("computed on"))
    settled_by = acting_user(_("computed by"))

    objects: ClassVar[Any] = VersionQuerySet.as_manager()

    class Meta(IssuedRecord.Meta):
        verbose_name = _("shortfall settlement")
        verbose_name_plural = _("shortfall settlements")
        permissions = [("settle_shortfall", _("Can compute settlements"))]
        constraints = [
            models.UniqueConstraint(
                name="one_settlement_per_version", fields=["contract", "year", "version"]
            ),
            models.CheckConstraint(
                name="a_first_settlement_is_owed_whole",
                condition=Q(version__gt=1) | Q(version=1, difference_yen=F("yen")),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.contract} {self.year}"

    @property
    def shortfall(self) -> Shortfall:
        volumes = tuple(PricedVolume(Decimal(price), kwh) for price, kwh in self.priced_volumes)
        return Shortfall(self.green_kwh, self.covered_kwh, volumes, self.premium)

    @property
    def shortfall_kwh(self) -> int:
        return self.green_kwh - self.covered_kwh

    @property
    def unit_price(self) -> Decimal:
        return written_price(self.shortfall.unit_price)
