"""An option contract, the dated versions of its terms, and pauses in supplying it."""

from datetime import date

from django.core.validators import MaxValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.choices import PREFECTURE_CHOICES, EndCause, SourceType
from hikaseki.contracts.models.parties import Customer, Site
from hikaseki.contracts.models.plans import Plan
from hikaseki.contracts.rules.renewal import TermCalendar, TermRule
from hikaseki.core._journal import KeptHistory
from hikaseki.core._model_fields import (
    choice,
    optional_day,
    optional_decimal,
    optional_key,
    owner_key,
    protected_key,
)
from hikaseki.core.periods import Period

RENEWAL_FIELDS = ("plan_id", "first_day", "last_day", "main_term_last_day")
_TEN_YEARS = [MaxValueValidator(3_650)]


def _ends_after_it_starts(name: str) -> models.CheckConstraint:
    in_order = models.Q(last_day__isnull=True) | models.Q(last_day__gte=models.F("first_day"))
    message = _("The last day is before the first.")
    return models.CheckConstraint(name=name, condition=in_order, violation_error_message=message)


class Contract(models.Model):
    """An agreed option. It is in force on the days of its period, and that alone is billed."""

    number = models.CharField(_("contract number"), max_length=40, unique=True)
    customer = protected_key(Customer, _("customer"), "contracts")
    site = protected_key(Site, _("supply site"), "contracts")
    plan = protected_key(Plan, _("plan"), "contracts")
    first_day = models.DateField(_("first day of the option"))
    last_day = optional_day(_("last day of the option"))
    main_plan = models.CharField(_("main plan"), max_length=100, blank=True)
    main_term_last_day = optional_day(
        _("last day of the main contract's term"),
        _("If empty, the term runs yearly from the option's first day."),
    )

    # An individual agreement prevails over the plan.
    price_is_fixed = models.BooleanField(
        _("price fixed against revisions"),
        default=False,
        help_text=_("The unit price in its terms applies, whatever the plan's price."),
    )
    opts_out_of_settlement = models.BooleanField(_("no shortfall settlement"), default=False)
    change_notice_days = models.PositiveSmallIntegerField(
        _("agreed days of notice for a change"), null=True, blank=True, validators=_TEN_YEARS
    )
    cancellation_notice_days = models.PositiveSmallIntegerField(
        _("agreed days of notice for cancellation"), null=True, blank=True, validators=_TEN_YEARS
    )

    # What its customer calls the site, once the site's name is another occupant's.
    own_site_name = models.CharField(
        _("site name"), max_length=200, blank=True, editable=False, default="", db_default=""
    )

    # Set while an `Ending` stands. `entered_last_day` is then what the last day would be without.
    end_cause = choice(
        _("cause of the end"),
        EndCause.choices,
        20,
        blank=True,
        editable=False,
        default="",
        db_default="",
    )
    entered_last_day = models.DateField(null=True, blank=True, editable=False)
    # The next renewal for the sweep to record; `date.max` if there will be none. Whoever changes
    # one of RENEWAL_FIELDS empties it, and the sweep works it out again.
    renews_on = models.DateField(null=True, blank=True, editable=False, db_index=True)
    # It keeps its first and last day as a record, so a query on those must leave it out itself.
    is_void = models.BooleanField(
        _("voided as entered in error"), default=False, db_default=False, editable=False
    )

    history = KeptHistory(excluded_fields=["renews_on"], no_db_index=["number", "customer", "plan"])

    class Meta:
        verbose_name = _("contract")
        verbose_name_plural = _("contracts")
        permissions = [("end_contract", _("Can record the end of a main contract or plan"))]
        constraints = [_ends_after_it_starts("contract_ends_after_it_starts")]

    def __str__(self) -> str:
        return self.number

    @property
    def period(self) -> Period:
        if self.is_void:
            return Period(self.first_day, self.first_day)
        return Period.inclusive(self.first_day, self.last_day)

    @property
    def term_calendar(self) -> TermCalendar:
        rule = TermRule(self.plan.term_rule)
        return TermCalendar.of(rule, self.first_day, self.main_term_last_day)

    @property
    def site_name(self) -> str:
        """The site's name as its customer knows it, and the only one to show that customer."""
        return self.own_site_name or self.site.name

    @property
    def ends_supply(self) -> bool:
        """Whether its last day is the main contract's too."""
        return self.end_cause == EndCause.MAIN_CONTRACT

    @property
    def last_day_as_entered(self) -> date | None:
        """The last day that it would have without any ending."""
        return self.entered_last_day if self.end_cause else self.last_day

    def enter_last_day(self, last_day: date | None) -> None:
        """Takes a last day from a file, which may bring a recorded end forward but not undo it."""
        if not (self.end_cause and self.last_day):
            self.last_day = last_day
        elif last_day and last_day < self.last_day:
            self.last_day = self.entered_last_day = last_day
            self.end_cause = EndCause.ENTERED


class TermsFigures(models.Model):
    """What a version of the terms holds, and what an application or a change asks for."""

    DESIGNATIONS = (
        "non_fit_only",
        "facility_code",
        "source_type",
        "prefecture",
        "max_facility_age",
        "excludes_co_firing",
    )

    ratio = optional_decimal(_("ratio (%)"), digits=7, most=100)
    fixed_kwh = models.PositiveIntegerField(_("fixed volume (kWh)"), null=True, blank=True)
    minimum_kwh = models.PositiveIntegerField(
        _("minimum-charge volume (kWh)"), null=True, blank=True
    )
    unit_price = optional_decimal(_("unit price (yen/kWh)"))

    non_fit_only = models.BooleanField(_("non-FIT only"), default=False)
    # A code, not a foreign key: the facility may be unknown until its first lot arrives.
    facility_code = models.CharField(_("named facility ID"), max_length=40, blank=True)
    source_type = choice(_("designated source type"), SourceType.choices, 20, blank=True)
    prefecture = choice(_("designated prefecture"), PREFECTURE_CHOICES, 4, blank=True)
    max_facility_age = models.PositiveSmallIntegerField(
        _("greatest facility age (years)"),
        null=True,
        blank=True,
        validators=[MaxValueValidator(999)],
    )
    excludes_co_firing = models.BooleanField(
        _("no coal co-firing"), default=False, db_default=False
    )

    class Meta:
        abstract = True


class ContractTerms(TermsFigures):
    """In force from `starts_on` until the next version. The earliest also covers any day before."""

    contract = owner_key(Contract, _("contract"), "terms", db_index=False)
    starts_on = models.DateField(_("applies from"))
    history = KeptHistory()

    class Meta:
        verbose_name = _("contract terms")
        verbose_name_plural = _("versions of the terms")
        ordering = ["contract_id", "starts_on"]
        constraints = [
            models.UniqueConstraint(name="one_version_per_day", fields=["contract", "starts_on"])
        ]

    def __str__(self) -> str:
        return f"{self.contract} {self.starts_on}"


class Suspension(models.Model):
    """Days that earn no charge and no green kWh, for a whole plan or for one contract."""

    plan = protected_key(Plan, _("plan"), "suspensions")
    contract = optional_key(
        Contract,
        _("contract"),
        "suspensions",
        blank=True,
        help_text=_("If empty, every contract on the plan."),
    )
    first_day = models.DateField(_("first day"))
    last_day = optional_day(_("last day"))
    reason = models.TextField(_("reason"), max_length=2000)
    notified_on = models.DateField(_("date of the notice"), null=True)
    history = KeptHistory()

    class Meta:
        verbose_name = _("suspension")
        verbose_name_plural = _("suspensions")
        constraints = [_ends_after_it_starts("suspension_ends_after_it_starts")]

    def __str__(self) -> str:
        return f"{self.contract or self.plan} {self.first_day}"

    @property
    def period(self) -> Period:
        return Period.inclusive(self.first_day, self.last_day)
