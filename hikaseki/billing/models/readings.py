from datetime import date
from decimal import Decimal
from typing import Any

from django.core.validators import MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.billing.rules.lines import Metered
from hikaseki.contracts.models import Site
from hikaseki.core._journal import change_key
from hikaseki.core._model_fields import acting_user, protected_key
from hikaseki.core.issued import IssuedRecord
from hikaseki.core.periods import ONE_DAY, Period

_KWH_DIGITS: dict[str, Any] = {"max_digits": 14, "decimal_places": 4}
_NOT_NEGATIVE = [MinValueValidator(Decimal(0))]


class Reading(models.Model):
    """A site's kWh for a period. A site's readings never overlap.

    Fourteen digits are what SQLite keeps exactly. Cut any further decimals rather than round them,
    which leaves the rounding to whole kWh unchanged.
    """

    site = protected_key(Site, _("supply site"), "readings", db_index=False)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"), db_index=True)
    kwh = models.DecimalField(_("usage (kWh)"), validators=_NOT_NEGATIVE, **_KWH_DIGITS)
    backup_kwh = models.DecimalField(
        _("backup supply (kWh)"), default=Decimal(0), validators=_NOT_NEGATIVE, **_KWH_DIGITS
    )
    change = change_key(db_index=False)

    class Meta:
        verbose_name = _("reading")
        verbose_name_plural = _("readings")
        constraints = [
            models.UniqueConstraint(name="one_reading_per_last_day", fields=["site", "last_day"]),
            models.CheckConstraint(
                name="reading_ends_after_it_starts",
                condition=models.Q(last_day__gte=models.F("first_day")),
                violation_error_message=_("The last day is before the first."),
            ),
            models.CheckConstraint(
                name="reading_is_not_negative", condition=models.Q(kwh__gte=0, backup_kwh__gte=0)
            ),
        ]

    def __str__(self) -> str:
        return f"{self.site.name} {self.first_day}～{self.last_day}"

    @property
    def read_on(self) -> date:
        return self.last_day + ONE_DAY

    @property
    def period(self) -> Period:
        return Period.inclusive(self.first_day, self.last_day)

    @property
    def metered(self) -> Metered:
        return Metered(self.first_day, self.last_day, self.kwh, self.backup_kwh)


class ReadingCorrection(IssuedRecord):
    """What a reading said before it was corrected or withdrawn.

    Readings are too many for a full history, so only their changes leave a record.
    """

    site = protected_key(Site, _("supply site"), "reading_corrections")
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    old_kwh = models.DecimalField(_("usage before (kWh)"), **_KWH_DIGITS)
    old_backup_kwh = models.DecimalField(_("backup supply before (kWh)"), **_KWH_DIGITS)
    # Both are empty when the reading was withdrawn.
    new_kwh = models.DecimalField(_("usage after (kWh)"), null=True, **_KWH_DIGITS)
    new_backup_kwh = models.DecimalField(_("backup supply after (kWh)"), null=True, **_KWH_DIGITS)
    made_at = models.DateTimeField(_("corrected at"), auto_now_add=True)
    made_by = acting_user(_("corrected by"))
    change = change_key()
    # A withdrawn reading's id and that of its change, so that it can be put back as it was.
    old_id = models.BigIntegerField(null=True, editable=False)
    old_change_id = models.BigIntegerField(null=True, editable=False)

    class Meta(IssuedRecord.Meta):
        verbose_name = _("reading correction")
        verbose_name_plural = _("reading corrections")

    def __str__(self) -> str:
        return f"{self.site.name} {self.first_day}～{self.last_day}"
