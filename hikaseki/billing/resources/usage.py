"""The `usage` file: a table of readings, or a grid operator's message."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import IO, Any

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from hikaseki.billing.apps import BillingConfig
from hikaseki.billing.models import Reading
from hikaseki.billing.operations.readings import far_ahead_problem
from hikaseki.billing.queries._go_live import needs_go_live_answer
from hikaseki.billing.queries.unusual import read_in
from hikaseki.billing.resources import grid_message, usage_batch
from hikaseki.billing.resources._doubtful_rows import naming_doubtful_rows
from hikaseki.billing.resources.grid_message import SiteRecord
from hikaseki.billing.resources.usage_batch import BatchRow
from hikaseki.contracts.models import Contract, SiteChange
from hikaseki.contracts.queries._shared_sites import are_own_days, shared_sites
from hikaseki.contracts.resources.cells import supply_point_column
from hikaseki.core import clock
from hikaseki.core._scoping import visible
from hikaseki.core.bulk import chunked
from hikaseki.core.exports import CHUNK_ROWS, MONTH, YEAR, Export
from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.report import Effect
from hikaseki.core.imports.resources import ImportResource, Row
from hikaseki.core.locks import Lock, lock
from hikaseki.core.periods import Month, fiscal_year
from hikaseki.core.tables import limits
from hikaseki.core.tables.values import CellError, shown

# Small, because each record brings a month of half hours with it.
_CHUNK_RECORDS = 200


def _kwh() -> cells.Number:
    # Cutting leaves the rounding to whole kWh as it was; rounding twice would not.
    return cells.Number(places=4, unit=cells.KWH, maximum=Decimal("9999999999.9999"), cuts=True)


_MOST_NEW_ON_TRIAL = 2_000


class UsageImport(ImportResource):
    kind = "usage"
    title = gettext_lazy("readings")
    description = gettext_lazy(
        "A grid operator's monthly usage message (ZIP or XML) is read as it is. Another kWh for a "
        "period already imported is a correction."
    )
    model = Reading
    key = ("supply_point", "first_day", "last_day")
    reading_share = 0.5
    also_writes = (SiteChange,)

    supply_point = supply_point_column(attribute="site__supply_point")
    first_day = Column(
        "開始日",
        cells.RecentDate(),
        also="使用開始日,使用期間開始日,期間開始日,期間開始,算定開始日,算定期間開始日,計量開始日,"
        "開始年月日,使用期間(自),期間(自),start,start date,period start,from",
    )
    last_day = Column(
        "終了日",
        cells.RecentDate(ends_period=True),
        also="使用終了日,使用期間終了日,期間終了日,期間終了,算定終了日,算定期間終了日,計量終了日,"
        "終了年月日,使用期間(至),期間(至),end,end date,period end,to",
    )
    kwh = Column(
        "使用電力量",
        _kwh(),
        also="使用量,ご使用量,電力量,電力使用量,電気使用量,確定使用量,"
        "月間使用量,消費電力量,usage,consumption,energy",
    )
    backup_kwh = Column(
        "自家発補給電力量",
        _kwh(),
        also="自家発補給,自家発補給量,自家発補給使用量,自家補電力量,backup,backup supply",
        optional=True,
    )

    _is_message = False
    # False unless the file is a message and some site keeps its half hours.
    _half_hours: Any = None

    def read(self, file: IO[bytes], *, encoding: str | None = None) -> Iterator[Row]:
        if documents := grid_message.message_documents(file, self.report.remark):
            self._is_message = True
            self.report.remark(_("In a grid operator's message, a row is one site's record."))
            self._half_hours = import_string(BillingConfig.half_hour_keeper)(self.report)
            records = grid_message.site_records(documents, with_slots=bool(self._half_hours))
            return self._message_rows(records)
        return super().read(file, encoding=encoding)

    def _message_rows(self, records: Iterator[SiteRecord]) -> Iterator[Row]:
        for chunk in chunked(enumerate(records, 1), _CHUNK_RECORDS):
            option_ends: dict[str, date] = {}
            for point, last_day in (
                visible(Contract.objects.all(), self.user)
                .filter(
                    site__supply_point__in=[record.supply_point for _number, record in chunk],
                    is_void=False,
                )
                .values_list("site__supply_point", "last_day")
            ):
                option_ends[point] = max(last_day or date.max, option_ends.get(point, date.min))
            shared = shared_sites(option_ends, self.user)
            for number, record in chunk:
                try:
                    row = self._row_of(number, record, option_ends.get(record.supply_point))
                    site = shared.get(record.supply_point)
                    if row and site and not self._shares(site, row):
                        skipped = _("%(point)s: these days are not your retailer's alone")
                        self.report.skip(number, skipped % {"point": record.supply_point})
                    elif row:
                        if self._half_hours:
                            self._half_hours.take(number, record)
                        yield row
                except CellError as error:
                    self.report.problem(number, "", f"{shown(record.supply_point)} {error}".strip())

    def _row_of(self, number: int, record: SiteRecord, option_ends: date | None) -> Row | None:
        point = {"point": shown(record.supply_point)}
        if not (len(record.supply_point) == 22 and record.supply_point.isdecimal()):
            raise CellError(_("The record has no supply point number of 22 digits."))
        if option_ends and not record.is_provided():
            self.report.skip(number, _("%(point)s: the operator has not provided usage") % point)
            self.report.remark(
                _("Usage is not provided for some sites with an option. It is not taken as zero.")
            )
        elif option_ends and record.lacks_share():
            missing = _("%(point)s: the supply is partial, and its apportioned kWh are missing")
            self.report.skip(number, missing % point)
            self.report.remark(
                _(
                    "The apportioned kWh are missing for some sites with partial supply. They "
                    "count as not provided, and the whole site's kWh are not taken instead."
                )
            )
        elif option_ends and (period := record.period())[0] <= option_ends:
            row = Row(supply_point=record.supply_point, first_day=period[0], last_day=period[1])
            row["kwh"] = self.fields["kwh"].read(record.kwh())
            row.number = number
            return row
        else:
            self.report.skip(number, _("%(point)s: the site has no option") % point)
        return None

    def _shares(self, record: Any, row: Row) -> bool:
        first_day, last_day = row.get("first_day"), row.get("last_day")
        # A row that lacks either is refused for that, and meets no stored reading.
        return not (first_day and last_day) or are_own_days(record, first_day, last_day, self.user)

    def import_rows(self, rows: Iterator[Row]) -> None:
        usage_batch.stage(self._staged(rows))
        lock(Lock.CONTRACTS)
        usage_batch.match()
        self.advance(written=0.3)
        self._check()
        if not self.report.problems:
            usage_batch.drop_repeats()
            self._record()
            if self.is_preview and needs_go_live_answer():
                self._count_old_readings()
            with naming_doubtful_rows(self.report, as_of=self._today):
                self._save()
            if self._half_hours:
                self._half_hours.save()
        usage_batch.discard()

    def _count_old_readings(self) -> None:
        """The new ones that were read before last month, and so are probably billed already."""
        last_day = (Month.of(self._today) - 2).last_day
        is_old = f"{usage_batch.IS_NEW} AND last_day < '{last_day}'"
        (self.report.facts["old_readings"],) = usage_batch.counts(is_old)

    @classmethod
    def _question_url(cls, record: Any) -> str:
        must_ask = record.details.get("facts", {}).get("old_readings") and needs_go_live_answer()
        return reverse("admin:go_live_question", args=[record.pk]) if must_ask else ""

    @property
    def _today(self) -> date:
        return self.as_of or clock.today()

    def _staged(self, rows: Iterator[Row]) -> Iterator[Sequence[Any]]:
        today = self._today
        # What a row with an unreadable cell lacks is NULL, which meets no other period.
        for row in chain(rows, self._incomplete):
            first_day, last_day = row.get("first_day"), row.get("last_day")
            if first_day and last_day and last_day < first_day:
                self.report.problem(row.number, "last_day", _("The last day is before the first."))
                last_day = None
            elif (
                last_day
                and last_day > today
                and (problem := far_ahead_problem(last_day, as_of=today))
            ):
                self.report.problem(row.number, "last_day", problem)
                last_day = None
            backup = (row["backup_kwh"] or 0) if "backup_kwh" in row else None
            if point := row.get("supply_point"):
                yield (
                    row.number,
                    point,
                    last_day and first_day,
                    first_day and last_day,
                    row.get("kwh"),
                    backup,
                )

    def _check(self) -> None:
        most = limits.PROBLEMS + 1
        unknown = _("No site has the number %(point)s. Check it, or import its contract first.")
        for row in usage_batch.first_rows(usage_batch.HAS_NO_SITE, most):
            self.report.problem(row.position, "supply_point", unknown % {"point": row.supply_point})
        overlap = _(
            "This overlaps the reading of %(point)s for %(first_day)s to %(last_day)s. Give the "
            "same days to correct that one, or withdraw it first."
        )
        for row in usage_batch.first_rows(usage_batch.OVERLAPS_STORED, most):
            facts = {"first_day": row.old_first_day, "last_day": row.old_last_day}
            message = overlap % (facts | {"point": row.supply_point})
            self.report.problem(row.position, "first_day", message)
        with closing(usage_batch.clashes()) as clashes:
            for clash in clashes:
                self._report_clash(clash)

    def _report_clash(self, clash: usage_batch.Clash) -> None:
        if not clash.same_period:
            message = _("The period overlaps that of row %(row)s for the same site.")
            self.report.problem(clash.position, "first_day", message % {"row": clash.other})
        elif self._is_message:
            self.report.skip(clash.other, _("Sent again as row %(row)s") % {"row": clash.position})
        else:
            self.report_repeat(clash.position, first=clash.other, is_same=clash.same_values)

    def _record(self) -> None:
        conditions = {
            Effect.NEW: usage_batch.IS_NEW,
            Effect.CHANGED: usage_batch.IS_CHANGED,
            Effect.UNCHANGED: usage_batch.IS_UNCHANGED,
        }
        limit = self.report.example_limit
        for effect, count in zip(conditions, usage_batch.counts(*conditions.values()), strict=True):
            for row in usage_batch.first_rows(conditions[effect], limit) if count else ():
                before = self._described(row, row.old_kwh, row.old_backup_kwh)
                self.report.record(
                    row.position,
                    f"{row.supply_point} {row.first_day}～{row.last_day}",
                    before=None if effect == Effect.NEW else before,
                    after=self._described(row, row.kwh, row.backup_kwh),
                )
            self.report.count_all(effect, count)

    def _described(self, row: BatchRow, *volumes: Any) -> dict[str, Any]:
        exact = (Decimal(str(volume or 0)) for volume in volumes)
        values = (row.supply_point, row.first_day, row.last_day, *exact)
        columns = self.fields.values()
        return {c.header: c.widget.render(value) for c, value in zip(columns, values, strict=True)}

    def _save(self) -> None:
        if self.report.counts[Effect.CHANGED]:
            usage_batch.save_corrections(user=self.user)
        # A preview writes only to measure its effect, and a month's new readings correct nothing.
        new_count = self.report.counts[Effect.NEW]
        if new_count and not (self.is_preview and new_count > _MOST_NEW_ON_TRIAL):
            usage_batch.save_new()


class UsageExport(Export):
    kind = "usage"
    title = UsageImport.title
    model = Reading
    options = (YEAR, MONTH)
    headers = [column.header for column in UsageImport.fields.values()]

    def rows(self, *, year: int | None = None, month: Month | None = None) -> Iterator[list[Any]]:
        """The readings that start in a fiscal year, or that were read in a month."""
        readings = Reading.objects.order_by("site__supply_point", "last_day")
        if year:
            days = fiscal_year(year)
            readings = readings.filter(first_day__range=(days.start, days.last_day))
        if month:
            readings = readings.filter(read_in(month, month))
        return self.rows_of(readings)

    def rows_of(self, queryset: QuerySet[Reading]) -> Iterator[list[Any]]:
        columns = UsageImport().fields.values()
        selected = queryset.values_list(*(str(column.attribute) for column in columns))
        for values in selected.iterator(CHUNK_ROWS):
            yield [c.widget.render(value) for c, value in zip(columns, values, strict=True)]
