"""Taking back edits and imports of readings, rates and payments."""

from typing import Any

from django.db import connection
from django.db.models import Exists, Max, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.billing import models
from hikaseki.billing.models import Reading, ReadingCorrection
from hikaseki.billing.operations.readings import reading_problems
from hikaseki.billing.resources.usage_batch import _shifted
from hikaseki.contracts.models import SiteChange
from hikaseki.contracts.operations.changes import AT_ONCE, _note_readings
from hikaseki.core._journal import current_change_id
from hikaseki.core._undoing import MOST_PROBLEMS, RecordUndo, TableUndo

_READINGS, _CORRECTIONS = Reading._meta.db_table, ReadingCorrection._meta.db_table
_SAME_PERIOD = {name: OuterRef(name) for name in ("site", "first_day", "last_day")}


class LossRateUndo(RecordUndo):
    model = models.LossRate


class TradingFeeUndo(RecordUndo):
    model = models.TradingFee


class TaxRateUndo(RecordUndo):
    model = models.TaxRate


class PaymentUndo(RecordUndo):
    model = models.Payment


class ReadingUndo(TableUndo):
    """A few statements, however many readings. The undo leaves corrections, as any edit does."""

    model = Reading
    incidental = (ReadingCorrection,)
    sent_out = (models.Charge,)

    def write(self) -> None:
        added = self.change.rows_added(Reading)
        corrections = ReadingCorrection.objects.filter(change=self.change)
        if not (self.change.added_ids or corrections.exists()):
            return
        self._refuse_what_changed_since(added, corrections.exclude(new_kwh=None))
        if not self.undoing.problems:
            self._restore_corrected()
            self._remove_added()
            self._note_corrections()
            for withdrawal in corrections.filter(new_kwh=None).exclude(
                old_change_id=self.change.pk
            ):
                self._bring_back(withdrawal)

    def _refuse_what_changed_since(self, added: QuerySet[Any], corrected: QuerySet[Any]) -> None:
        standing = ReadingCorrection.objects.filter(
            change__gt=self.change.pk, change__undoes=None, change__undone_by=None
        )
        ours = Exists(added.filter(**_SAME_PERIOD)) | Exists(corrected.filter(**_SAME_PERIOD))
        # Corrections that ended where they began are no obstacle, as with any other record.
        as_before = Reading.objects.filter(
            **_SAME_PERIOD, kwh=OuterRef("old_kwh"), backup_kwh=OuterRef("old_backup_kwh")
        )
        earlier = standing.filter(**_SAME_PERIOD, pk__lt=OuterRef("pk"))
        put_back = standing.filter(Exists(as_before), ~Exists(earlier), **_SAME_PERIOD)
        obstacles = standing.filter(ours, Q(new_kwh=None) | ~Exists(put_back))
        for later in obstacles.order_by("pk")[:MOST_PROBLEMS]:
            self.refuse_as_changed(_reading_before(later), later.change)
        as_left = Reading.objects.filter(
            **_SAME_PERIOD, kwh=OuterRef("new_kwh"), backup_kwh=OuterRef("new_backup_kwh")
        )
        last = corrected.values("site", "last_day").annotate(last=Max("pk")).values("last")
        if not self.undoing.problems:
            for altered in corrected.filter(~Exists(as_left), pk__in=last)[:MOST_PROBLEMS]:
                self.refuse_as_changed(_reading_before(altered), None)

    def _restore_corrected(self) -> None:
        first = f"""SELECT min(id) FROM {_CORRECTIONS}
            WHERE change_id = {self.change.pk} AND new_kwh IS NOT NULL GROUP BY site_id, last_day"""
        rows = self._record(
            "c.old_kwh, c.old_backup_kwh, NULL, NULL",
            f"""JOIN {_CORRECTIONS} c ON c.site_id = r.site_id AND c.last_day = r.last_day
            WHERE c.id IN ({first})""",
        )
        _run(
            f"""UPDATE {_READINGS} SET kwh = c.new_kwh, backup_kwh = c.new_backup_kwh
            FROM {_CORRECTIONS} c WHERE c.change_id = %s
            AND c.site_id = {_READINGS}.site_id AND c.last_day = {_READINGS}.last_day""",
            current_change_id(),
        )
        self.count("restored", rows)

    def _remove_added(self) -> None:
        first, last = self.change.added_ids.get(Reading._meta.label_lower, (0, 0))
        added = f"WHERE id BETWEEN {first:d} AND {last:d} AND change_id = {self.change.pk}"
        self._record("NULL, NULL, r.id, r.change_id", added)
        self.count("removed", _run(f"DELETE FROM {_READINGS} {added}"))

    def _record(self, outcome: str, selection: str) -> int:
        """Adds a correction for each selected reading `r`. `outcome` gives its last columns."""
        return _run(
            f"""INSERT INTO {_CORRECTIONS} (made_at, made_by_id, change_id, site_id, first_day,
                last_day, old_kwh, old_backup_kwh, new_kwh, new_backup_kwh, old_id, old_change_id)
            SELECT %s, %s, %s, r.site_id, r.first_day, r.last_day, r.kwh, r.backup_kwh, {outcome}
            FROM {_READINGS} r {selection}""",
            connection.ops.adapt_datetimefield_value(timezone.now()),
            self.user and self.user.pk,
            current_change_id(),
        )

    def _note_corrections(self) -> None:
        # From the day before, because the reading before may have shared its billing period.
        _run(
            f"""INSERT INTO {SiteChange._meta.db_table} (site_id, since, until, due_on, change_id)
            SELECT site_id, {_shifted("first_day", -1)}, last_day, '{AT_ONCE}', change_id
            FROM {_CORRECTIONS} WHERE change_id = %s""",
            current_change_id(),
        )

    def _bring_back(self, withdrawal: ReadingCorrection) -> None:
        reading = _reading_before(withdrawal)
        if problems := reading_problems(reading=reading):
            self.refuse(reading, problems["first_day"])
        elif Reading.objects.filter(pk=withdrawal.old_id or 0).exists():
            self.refuse(reading, _("It has been changed since."))
        else:
            reading.pk, reading.change_id = withdrawal.old_id, withdrawal.old_change_id
            reading.save(force_insert=True)
            _note_readings([(reading.site_id, reading.first_day, reading.last_day)])
            self.count("recreated", 1)


def _reading_before(correction: ReadingCorrection) -> Reading:
    return Reading(
        site_id=correction.site_id,
        first_day=correction.first_day,
        last_day=correction.last_day,
        kwh=correction.old_kwh,
        backup_kwh=correction.old_backup_kwh,
    )


def _run(statement: str, *parameters: Any) -> int:
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)
        return cursor.rowcount
