"""The ministries' published emission factors, and which of their menus a plan is."""

from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Plan
from hikaseki.core._journal import KeptHistory
from hikaseki.core._model_fields import YEAR_LIMITS, optional_day, protected_key, switch
from hikaseki.core._typing import Translatable

# Far above any power station's, and far below the same figure in kilograms.
MAX_FACTOR = Decimal("0.005")
NEWEST_FIRST = F("published_on").desc(nulls_last=True)


def _year() -> "models.PositiveSmallIntegerField[int, int]":
    hint = _("The table titled R6年度実績 is for the emissions of fiscal 2025.")
    return models.PositiveSmallIntegerField(
        _("year of the emissions"), validators=YEAR_LIMITS, help_text=hint
    )


def _licence() -> "models.CharField[str, str]":
    form = RegexValidator(r"^[A-Z][0-9]{4}\Z", _("Write it like A0009."))
    return models.CharField(_("retail licence number"), max_length=20, validators=[form])


def _menu() -> "models.CharField[str, str]":
    hint = _("As the table spells it, like メニューA. Empty for a supplier that lists no menus.")
    return models.CharField(_("published menu"), max_length=100, blank=True, help_text=hint)


def _factor(label: Translatable) -> "models.DecimalField[Decimal, Decimal]":
    limits = [MinValueValidator(Decimal(0)), MaxValueValidator(MAX_FACTOR)]
    return models.DecimalField(label, max_digits=7, decimal_places=6, validators=limits)


class EmissionFactor(models.Model):
    """One menu's row in one edition of the table. Customers are shown the newest."""

    year = _year()
    registration_number = _licence()
    supplier_name = models.CharField(_("licensed supplier"), max_length=200, blank=True)
    menu = _menu()
    basic = _factor(_("basic emission factor (t-CO2/kWh)"))
    basic_is_substituted = switch(_("the basic factor is a substituted value (※)"))
    adjusted = _factor(_("adjusted emission factor (t-CO2/kWh)"))
    adjusted_is_substituted = switch(_("the adjusted factor is a substituted value (※)"))
    published_on = optional_day(_("edition published on"))
    history = KeptHistory()

    class Meta:
        verbose_name = _("emission factor")
        verbose_name_plural = _("emission factors")
        constraints = [
            models.UniqueConstraint(
                name="one_factor_per_edition",
                fields=["year", "registration_number", "menu", "published_on"],
            ),
            models.UniqueConstraint(
                name="one_undated_factor",
                fields=["year", "registration_number", "menu"],
                condition=Q(published_on=None),
                violation_error_message=_("This menu already has a factor with no date."),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.year} {self.registration_number} {self.menu}".strip()

    @property
    def basic_as_published(self) -> str:
        return f"{self.basic:.6f}{'※' * self.basic_is_substituted}"

    @property
    def adjusted_as_published(self) -> str:
        return f"{self.adjusted:.6f}{'※' * self.adjusted_is_substituted}"


class PlanMenu(models.Model):
    """The menu that a plan is in one year. It names no edition, so that a revision reaches it."""

    plan = protected_key(Plan, _("plan"), "menus", db_index=False)
    year = _year()
    registration_number = _licence()
    menu = _menu()
    history = KeptHistory()

    class Meta:
        verbose_name = _("plan's published menu")
        verbose_name_plural = _("plans' published menus")
        ordering = ["-year", "plan_id"]
        constraints = [models.UniqueConstraint(name="one_menu_per_year", fields=["plan", "year"])]

    def __str__(self) -> str:
        return f"{self.plan} {self.year}"

    def clean(self) -> None:
        published = EmissionFactor.objects.filter(
            year=self.year, registration_number=self.registration_number
        )
        menus = set(published.values_list("menu", flat=True))
        if menus and self.menu not in menus:
            message = _("The supplier's menus of that year are: %(menus)s")
            listed = "、".join(menu or str(_("(empty)")) for menu in sorted(menus))
            raise ValidationError({"menu": message % {"menus": listed}})
