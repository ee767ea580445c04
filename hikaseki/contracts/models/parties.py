"""Who sells, who holds the certificates, who buys, and where."""

from copy import copy
from datetime import date
from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.choices import VOLTAGES, Area
from hikaseki.core import clock
from hikaseki.core._dated import Dated, dated_fact
from hikaseki.core._journal import KeptHistory
from hikaseki.core._listed import ListedQuerySet, template_mark
from hikaseki.core._model_fields import choice, optional_key
from hikaseki.core.fields import LaterChangesField, MatchKeyField, SearchKeyField


class _CompanyQuerySet(ListedQuerySet):
    def _is_in_use(self) -> models.Q:
        key = self.model._meta.get_field("plans").remote_field
        plans = key.model.objects.in_use()
        return super()._is_in_use() | models.Q(pk__in=plans.values(key.name))


class _HolderQuerySet(_CompanyQuerySet):
    used_through = ("lots", "retailers")


def _optional_text(label: Any, length: int) -> "models.CharField[str, str]":
    return models.CharField(label, max_length=length, blank=True, default="", db_default="")


class Holder(models.Model):
    """Owns certificates: a retailer, or the supplier for which it acts as agent."""

    code = models.SlugField(_("code"), max_length=40, unique=True)
    name = models.CharField(_("name"), max_length=200)
    registration_number = _optional_text(_("retail licence number"), 20)
    installed_as_template = template_mark()
    objects = _HolderQuerySet.as_manager()
    history = KeptHistory()

    class Meta:
        verbose_name = _("certificate holder")
        verbose_name_plural = _("certificate holders")
        ordering = ["code"]

    def __str__(self) -> str:
        return self.name


class Retailer(models.Model):
    code = models.SlugField(_("code"), max_length=40, unique=True)
    name = models.CharField(_("name"), max_length=200)
    payment_days = models.PositiveSmallIntegerField(
        _("days to pay"),
        default=30,
        validators=[MaxValueValidator(365)],
        help_text=_("The payment deadline, in days after the day read."),
    )
    is_sample = models.BooleanField(
        _("sample"), default=False, help_text=_("Its documents are marked as samples.")
    )
    holder = optional_key(
        Holder,
        _("certificate holder"),
        "retailers",
        blank=True,
        help_text=_("Whose certificates its new plans draw on: its own, or its supplier's."),
    )
    installed_as_template = template_mark()
    objects = _CompanyQuerySet.as_manager()
    history = KeptHistory()

    class Meta:
        verbose_name = _("retailer")
        verbose_name_plural = _("retailers")
        ordering = ["code"]

    def __str__(self) -> str:
        return self.name


class Customer(models.Model):
    number = models.CharField(_("customer number"), max_length=40, unique=True)
    name = models.CharField(_("customer name"), max_length=200)
    name_key = MatchKeyField(source="name")
    email = models.EmailField(_("mail address"), blank=True)
    postal_code = models.CharField(
        _("postal code"),
        max_length=8,
        blank=True,
        validators=[RegexValidator(r"^[0-9]{3}-[0-9]{4}\Z", _("Write it like 100-0001."))],
    )
    address = models.CharField(_("address"), max_length=300, blank=True)
    kana = _optional_text(_("name in kana"), 200)
    phone = _optional_text(_("phone number"), 100)
    contact_person = _optional_text(_("contact person"), 200)
    search_key = SearchKeyField(
        source="name kana email phone contact_person", default="", db_default=""
    )
    # What its administrator chose in the portal. While that is its address, no file replaces it.
    chosen_email = models.EmailField(blank=True, default="", db_default="", editable=False)
    history = KeptHistory(
        excluded_fields=["name_key", "search_key", "chosen_email"], no_db_index=["number"]
    )

    class Meta:
        verbose_name = _("customer")
        verbose_name_plural = _("customers")

    def __str__(self) -> str:
        return f"{self.name} ({self.number})"

    @classmethod
    def renamed_ids(cls, former_name: models.Q) -> Any:
        """For searches: those that had such a name."""
        return cls.name_changes.field.model._default_manager.filter(former_name, site=None).values(
            "customer"
        )


class Site(models.Model):
    """A supply point. Its occupant can change, so the customer is on the contract.

    `voltage` and `metering_day` are the original ones, from before any `MeteringChange`.
    """

    supply_point = models.CharField(
        _("supply point number"),
        max_length=22,
        unique=True,
        validators=[
            RegexValidator(
                r"^(0[1-9]|10)[0-9]{20}\Z",
                _("A supply point number has 22 digits and starts with an area, 01 to 10."),
            )
        ],
    )
    name = models.CharField(_("site name"), max_length=200)
    name_key = MatchKeyField(source="name")
    voltage = choice(_("voltage"), VOLTAGES, 10)
    metering_day = models.PositiveSmallIntegerField(
        _("metering day"),
        validators=[MinValueValidator(1), MaxValueValidator(31)],
        help_text=_("1 to 31. A shorter month is metered on its last day."),
    )
    remote_island = models.BooleanField(_("on a remote island"), default=False)
    backup_only = models.BooleanField(_("backup supply only"), default=False)
    later_changes = LaterChangesField(default="", db_default="", blank=True, editable=False)
    address = _optional_text(_("site address"), 300)
    search_key = SearchKeyField(source="name address", default="", db_default="")
    history = KeptHistory(
        excluded_fields=["name_key", "search_key", "later_changes"], no_db_index=["supply_point"]
    )

    class Meta:
        verbose_name = _("supply site")
        verbose_name_plural = _("supply sites")
        constraints = [
            models.CheckConstraint(
                name="site_metering_day_1_to_31", condition=models.Q(metering_day__range=(1, 31))
            )
        ]

    def __str__(self) -> str:
        return f"{self.name} ({self.supply_point})"

    @classmethod
    def renamed_ids(cls, former_name: models.Q) -> Any:
        """For searches: those that had such a name."""
        return cls.name_changes.field.model._default_manager.filter(former_name).values("site")

    @property
    def area(self) -> Area:
        return Area(self.supply_point[:2])

    @property
    def metering_days(self) -> Dated[int]:
        return dated_fact("metering_day", self.metering_day, self.later_changes)

    @property
    def voltages(self) -> Dated[str]:
        return dated_fact("voltage", self.voltage, self.later_changes)

    def on(self, day: date) -> "Site":
        """The site with that day's metering day and voltage, to be shown and never saved."""
        site = copy(self)
        site.metering_day, site.voltage = self.metering_days.on(day), self.voltages.on(day)
        return site

    @property
    def today(self) -> "Site":
        return self.on(clock.today())
