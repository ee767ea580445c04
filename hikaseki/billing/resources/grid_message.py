"""The grid operators' monthly usage message (確定使用量メッセージ), one site's record at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import IO

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.core.tables import archives, limits, xlsx
from hikaseki.core.tables.dates import read_date
from hikaseki.core.tables.markup import MarkupReader, decoded, is_markup
from hikaseki.core.tables.numbers import read_number
from hikaseki.core.tables.reading import head_of
from hikaseki.core.tables.values import CellError, shown

MESSAGE = "SBD-MSG"
SITE, HALF_HOUR = "JPMR00010", "JPMR00014"
SUPPLY_POINT, PROVISION, DAY = "JP06400", "JP06405", "JP06423"
MONTH_KWH, MONTH_APPORTIONED = "JP06426", "JP06427"
SLOT_KWH, SLOT_APPORTIONED = "JP06424", "JP06425"

_SITE_TAGS = {SUPPLY_POINT, PROVISION, MONTH_KWH, MONTH_APPORTIONED}
_SLOTS_A_DAY = 48
_MOST_DAYS = 400
# Enough to show a value that is too long to be valid, without keeping all of it.
_LONGEST_VALUE = 80


@dataclass
class SiteRecord:
    values: dict[str, str] = field(default_factory=dict)
    days: list[str] = field(default_factory=list)
    half_hours: list[str] = field(default_factory=list)
    is_apportioned_by_slot: bool = False

    @property
    def supply_point(self) -> str:
        return self.values.get(SUPPLY_POINT, "")

    def is_provided(self) -> bool:
        code = self.values.get(PROVISION, "0")
        if code not in ("0", "1"):
            raise CellError(
                _("%(tag)s is “%(value)s”, but must be 0 or 1.")
                % {"tag": PROVISION, "value": shown(code)}
            )
        return code == "0"

    def period(self) -> tuple[date, date]:
        if not self.days:
            raise CellError(_("The record lists no day (%(tag)s).") % {"tag": DAY})
        days = [read_date(day) for day in self.days]
        return min(days), max(days)

    def kwh(self) -> str:
        """Apportioned before plain, and the month's own figure before a sum of half hours."""
        if MONTH_APPORTIONED in self.values:
            return self.values[MONTH_APPORTIONED]
        first_day, last_day = self.period()
        slots = ((last_day - first_day).days + 1) * _SLOTS_A_DAY
        is_complete = len(self.half_hours) == slots and all(self.half_hours)
        if is_complete and (self.is_apportioned_by_slot or MONTH_KWH not in self.values):
            return f"{sum(map(read_number, self.half_hours), Decimal(0)):f}"
        if MONTH_KWH not in self.values:
            raise CellError(
                _("The record has no monthly kWh (%(tag)s), and some half hours are missing.")
                % {"tag": MONTH_KWH}
            )
        return self.values[MONTH_KWH]


def message_documents(file: IO[bytes]) -> list[Iterator[bytes]]:
    """The XML documents of a message, or none if the file is something else."""
    head = head_of(file)
    if is_markup(head):
        return [archives.blocks_of(file)]
    if not archives.is_archive(head):
        return []
    archive = archives.open_archive(file)
    if {xlsx.WORKBOOK, "[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return []
    members = [m for m in archives.documents_in(archive) if m.filename.lower().endswith(".xml")]
    return [archives.unzipped_blocks(archive, member) for member in members]


def site_records(documents: Iterable[Iterator[bytes]]) -> Iterator[SiteRecord]:
    count = 0
    for blocks in documents:
        reader = _MessageReader()
        for _step in reader.steps(decoded(blocks)):
            count += len(reader.finished)
            if count > limits.ROWS:
                raise limits.too_many_rows()
            yield from reader.finished
            reader.finished.clear()
        if not reader.is_message:
            raise Refusal(
                _("This is not a grid operator's usage message. Save a table as CSV or xlsx.")
            )


class _MessageReader(MarkupReader):
    def __init__(self) -> None:
        super().__init__()
        self.finished: list[SiteRecord] = []
        self.is_message = False
        self._record = SiteRecord()
        self._slot: dict[str, str] = {}

    def end(self, tag: str, text: str) -> None:
        record = self._record
        if tag in (SLOT_KWH, SLOT_APPORTIONED):
            self._slot[tag] = text.strip()[:_LONGEST_VALUE]
        elif tag == HALF_HOUR:
            apportioned = self._slot.get(SLOT_APPORTIONED)
            record.is_apportioned_by_slot |= bool(apportioned)
            record.half_hours.append(apportioned or self._slot.get(SLOT_KWH, ""))
            self._slot = {}
            if len(record.half_hours) > _MOST_DAYS * _SLOTS_A_DAY:
                raise _too_long()
        elif tag == DAY:
            record.days.append(text.strip()[:_LONGEST_VALUE])
            if len(record.days) > _MOST_DAYS:
                raise _too_long()
        elif tag in _SITE_TAGS and text.strip():
            record.values[tag] = text.strip()[:_LONGEST_VALUE]
        elif tag == SITE:
            self.finished.append(record)
            self._record = SiteRecord()
        elif tag == MESSAGE:
            self.is_message = True


def _too_long() -> Refusal:
    return Refusal(
        _("A site's record covers more than the limit of %(limit)s days.") % {"limit": _MOST_DAYS}
    )
