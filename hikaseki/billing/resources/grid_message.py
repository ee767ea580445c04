"""The grid operators' monthly usage message (確定使用量メッセージ), one site's record at a time."""

import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import IO

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.core.tables import archives, limits
from hikaseki.core.tables._package import Package
from hikaseki.core.tables._padding import PaddingBudget
from hikaseki.core.tables.dates import read_date
from hikaseki.core.tables.markup import MarkupReader, decoded, is_markup
from hikaseki.core.tables.numbers import read_number
from hikaseki.core.tables.reading import head_of
from hikaseki.core.tables.values import CellError, shown

MESSAGE = "SBD-MSG"
SITE, HALF_HOUR = "JPMR00010", "JPMR00014"
_DAY_RECORD = "JPMR00013"
SUPPLY_POINT, PROVISION, DAY = "JP06400", "JP06405", "JP06423"
MONTH_KWH, MONTH_APPORTIONED = "JP06426", "JP06427"
SLOT_KWH, SLOT_APPORTIONED = "JP06424", "JP06425"
_KIND, _SUPPLY_SHARE, _SLOT_NUMBER = "JP00002", "JP06404", "JP06219"

# For 高圧 and 特別高圧, and for 低圧.
_MONTHLY_KINDS = ("1210", "1220")
_HALF_HOURLY_KINDS = ("0110", "0120", "1110", "1120")
_SITE_TAGS = {SUPPLY_POINT, PROVISION, _SUPPLY_SHARE, MONTH_KWH, MONTH_APPORTIONED}
_SLOTS_A_DAY = 48
_MOST_DAYS = 400
# More than a real record has for each day, and for its own facts.
_TAGS_A_DAY, _TAGS_A_SITE = 10 * _SLOTS_A_DAY, 100
# Enough to show a value that is too long to be valid, without keeping all of it.
_LONGEST_VALUE = 80


@dataclass
class SiteRecord:
    values: dict[str, str] = field(default_factory=dict)
    days: list[str] = field(default_factory=list)
    half_hours: list[str] = field(default_factory=list)
    is_apportioned_by_slot: bool = False
    has_unapportioned_slot: bool = False
    # Only if asked for: each half hour's number and whether it is apportioned, and for each day,
    # its date and how many half hours the record has up to its end.
    _slots: list[tuple[str, bool]] = field(default_factory=list, repr=False)
    _day_ends: list[tuple[str, int]] = field(default_factory=list, repr=False)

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

    def lacks_share(self) -> bool:
        """Whether the retailer supplies part of the site, and its part is not given in full."""
        if MONTH_APPORTIONED in self.values or not self._is_partial():
            return False
        is_given = self.is_apportioned_by_slot and not self.has_unapportioned_slot
        return not (is_given and self._has_every_half_hour())

    def _is_partial(self) -> bool:
        is_whole = self.values.get(_SUPPLY_SHARE, "").lstrip("0") in ("", "1")
        return self.is_apportioned_by_slot or not is_whole

    def _supplied_half_hours(self) -> Iterator[tuple[str, list[tuple[str, str]]]]:
        """Each day, with its half hours' numbers and the retailer's part of them, if given."""
        whole_kwh = self.values.get(MONTH_KWH)
        is_partial = (
            self._is_partial() or self.values.get(MONTH_APPORTIONED, whole_kwh) != whole_kwh
        )
        slots = [
            (number, kwh if is_apportioned or not is_partial else "")
            for (number, is_apportioned), kwh in zip(self._slots, self.half_hours, strict=True)
        ]
        start = 0
        for day, end in self._day_ends:
            yield day, slots[start:end]
            start = end

    def _has_every_half_hour(self) -> bool:
        first_day, last_day = self.period()
        days = (last_day - first_day).days + 1
        slots = len(self.half_hours) if all(self.half_hours) else 0
        return len(set(self.days)) == days and slots == days * _SLOTS_A_DAY

    def kwh(self) -> str:
        """The retailer's part or else, for whole supply only, the month's figure before a sum."""
        if MONTH_APPORTIONED in self.values:
            return self.values[MONTH_APPORTIONED]
        if self.lacks_share():
            raise CellError(_("The supply is partial, and the apportioned kWh are missing."))
        is_summed = self.is_apportioned_by_slot or MONTH_KWH not in self.values
        if is_summed and self._has_every_half_hour():
            return f"{sum(map(read_number, self.half_hours), Decimal(0)):f}"
        if MONTH_KWH not in self.values:
            raise CellError(
                _("The record has no monthly kWh (%(tag)s), and some half hours are missing.")
                % {"tag": MONTH_KWH}
            )
        return self.values[MONTH_KWH]


def message_documents(
    file: IO[bytes], remark: Callable[[str], None] | None = None
) -> Iterable[Iterator[bytes]]:
    """The XML documents of a message, or none if the file is something else.

    `remark` is told of each other file in their ZIP, which is left unread.
    """
    head = head_of(file)
    if is_markup(head):
        return [archives.blocks_of(file)]
    if not archives.is_archive(head):
        return []
    archive = archives.open_archive(file)
    if Package(archive).exists or {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return []
    size = file.seek(0, 2)
    # All are listed first, so that a ZIP past a limit is refused before any is parsed.
    listed = list(archives.nested_documents(archive, size))
    holders = {holder for holder, member in listed if _is_xml(member)}
    for holder, member in listed if holders else ():
        if _is_xml(member):
            continue
        message = _("“%(name)s” is not a grid operator's message. Import it by itself.")
        message %= {"name": shown(member.filename)}
        if holder not in holders and holder is not archive:
            raise Refusal(message)
        if remark:
            remark(message)
    documents = (
        archives.unzipped_blocks(holder, member)
        for holder, member in archives.nested_documents(archive, size)
        if _is_xml(member)
    )
    # Those of an inner ZIP can be read only while it is unpacked.
    return list(documents) if holders <= {archive} else documents


def _is_xml(member: zipfile.ZipInfo) -> bool:
    return member.filename.lower().endswith(".xml")


def site_records(
    documents: Iterable[Iterator[bytes]], *, with_slots: bool = False
) -> Iterator[SiteRecord]:
    count, budget = 0, PaddingBudget()
    for blocks in documents:
        reader = _MessageReader(with_slots)
        for _step in reader.steps(budget.for_tags(budget.for_length(decoded(blocks)))):
            for site in reader.finished:
                if site.supply_point:
                    budget.earn(_TAGS_A_SITE + len(set(site.days)) * _TAGS_A_DAY)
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
    def __init__(self, with_slots: bool = False) -> None:
        super().__init__()
        self._with_slots = with_slots
        self.finished: list[SiteRecord] = []
        self.is_message = False
        self._record = SiteRecord()
        self._slot: dict[str, str] = {}
        self._kind = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == MESSAGE:
            self._kind = attributes.get("MSGID", "")

    def end(self, tag: str, text: str) -> None:
        record = self._record
        if tag in (_SLOT_NUMBER, SLOT_KWH, SLOT_APPORTIONED):
            self._slot[tag] = text.strip()[:_LONGEST_VALUE]
        elif tag == HALF_HOUR:
            apportioned = self._slot.get(SLOT_APPORTIONED)
            record.is_apportioned_by_slot |= bool(apportioned)
            record.has_unapportioned_slot |= not apportioned
            record.half_hours.append(apportioned or self._slot.get(SLOT_KWH, ""))
            if self._with_slots:
                record._slots.append((self._slot.get(_SLOT_NUMBER, ""), bool(apportioned)))
            self._slot = {}
            if len(record.half_hours) > _MOST_DAYS * _SLOTS_A_DAY:
                raise _too_long()
        elif tag == DAY:
            record.days.append(text.strip()[:_LONGEST_VALUE])
            if len(record.days) > _MOST_DAYS:
                raise _too_long()
        elif tag == _DAY_RECORD and self._with_slots and len(record._day_ends) <= _MOST_DAYS:
            # A day that names no date must not take the one before.
            has_date = len(record.days) > len(record._day_ends)
            record._day_ends.append((record.days[-1] if has_date else "", len(record.half_hours)))
        elif tag in _SITE_TAGS and text.strip():
            record.values[tag] = text.strip()[:_LONGEST_VALUE]
        elif tag == _KIND and text.strip():
            self._kind = text.strip()
            self._check_kind()
        elif tag == SITE:
            self._check_kind()
            self.finished.append(record)
            self._record = SiteRecord()
        elif tag == MESSAGE:
            self._check_kind()
            self.is_message = True

    def _check_kind(self) -> None:
        # In the 30-minute messages, the tag of a site's record stands for a half hour.
        if self._kind in _HALF_HOURLY_KINDS or (not self._kind and _SLOT_NUMBER in self._slot):
            name = _("30-minute usage")
        elif self._kind not in ("", *_MONTHLY_KINDS):
            name = _("another kind")
        else:
            return
        raise Refusal(
            _(
                "This message is of %(name)s (%(tag)s: %(kind)s). Import the monthly usage "
                "message, whose file's name starts with W51210 or W51220."
            )
            % {"name": name, "tag": _KIND, "kind": shown(self._kind or "-")}
        )


def _too_long() -> Refusal:
    return Refusal(
        _("A site's record covers more than the limit of %(limit)s days.") % {"limit": _MOST_DAYS}
    )
