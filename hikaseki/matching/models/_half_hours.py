"""Half-hourly figures, a month to a row. `matching/_arrays.py` reads and writes them."""

from typing import ClassVar

from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.models import Facility
from hikaseki.contracts.choices import Area, SourceType
from hikaseki.contracts.models import Site
from hikaseki.core._journal import KeptHistory, change_key
from hikaseki.core._model_fields import protected_key
from hikaseki.core.periods import Month


class MonthOfHalfHours(models.Model):
    """One owner's Wh in each half hour of a calendar month, from 0:00 on the 1st."""

    # The column that says whose they are.
    owner_field: ClassVar[str]

    month = models.DateField(_("month"))
    # Little-endian integers of 4 bytes, or of 8 if any needs them. -1 marks a missing figure.
    wh = models.BinaryField()
    # These two let a list be shown without reading the arrays.
    known_count = models.PositiveSmallIntegerField(_("half hours with a figure"))
    total_wh = models.BigIntegerField()

    class Meta:
        abstract = True
        default_permissions = ("add", "change", "view")

    def __str__(self) -> str:
        return f"{self.owner_name} {Month.of(self.month)}"

    @property
    def owner_name(self) -> str:
        return str(getattr(self, self.owner_field.removesuffix("_id")))


class SiteMonth(MonthOfHalfHours):
    """A site's load."""

    owner_field = "site_id"
    site = protected_key(Site, _("supply site"), "half_hour_months", db_index=False)

    class Meta(MonthOfHalfHours.Meta):
        verbose_name = _("month of a site's half hours")
        verbose_name_plural = _("months of sites' half hours")
        constraints = [models.UniqueConstraint(name="one_load_a_month", fields=["site", "month"])]


class FacilityMonth(MonthOfHalfHours):
    """A facility's own metered generation."""

    owner_field = "facility_id"
    facility = protected_key(Facility, _("facility"), "half_hour_months", db_index=False)

    class Meta(MonthOfHalfHours.Meta):
        verbose_name = _("month of a facility's generation")
        verbose_name_plural = _("months of facilities' generation")
        constraints = [
            models.UniqueConstraint(name="one_generation_a_month", fields=["facility", "month"])
        ]


class AreaMonth(MonthOfHalfHours):
    """A grid area's output from one type of source."""

    owner_field = "curve"
    curve = models.CharField(max_length=30)

    class Meta(MonthOfHalfHours.Meta):
        verbose_name = _("month of an area's output")
        verbose_name_plural = _("months of areas' output")
        constraints = [
            models.UniqueConstraint(name="one_area_output_a_month", fields=["curve", "month"])
        ]

    @staticmethod
    def curve_of(area: str, source_type: str) -> str:
        return f"{area} {source_type}"

    @staticmethod
    def name_of(curve: str) -> str:
        area, source_type = curve.split()
        return f"{Area(area).label} {SourceType(source_type).label}"

    @property
    def owner_name(self) -> str:
        return self.name_of(self.curve)


class MonthWrite(models.Model):
    """What a month held before a change wrote to it, which is all that an undo needs.

    What the change left is the `before` of the month's next write, or else the month itself.
    """

    change = change_key()
    # The month's model, by its name, and its id.
    table = models.CharField(max_length=20)
    row_id = models.BigIntegerField()
    # Empty where the change added the month.
    before = models.BinaryField()

    class Meta:
        default_permissions = ()
        indexes = [models.Index(name="month_write_by_row", fields=["row_id", "table"])]

    def __str__(self) -> str:
        return f"{self.table} {self.row_id}"


class HalfHourSwitch(models.Model):
    """A site whose half hours are kept when the grid's monthly message is imported as usage."""

    site = models.OneToOneField(
        Site, models.PROTECT, related_name="half_hour_switch", verbose_name=_("supply site")
    )
    history = KeptHistory()

    class Meta:
        verbose_name = _("site that keeps half hours")
        verbose_name_plural = _("sites that keep half hours")
        default_permissions = ("add", "delete", "view")

    def __str__(self) -> str:
        return str(self.site)
