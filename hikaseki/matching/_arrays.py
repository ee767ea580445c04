"""Reading and writing half hours as arrays of whole Wh, 48 to a day from 0:00.

This module loads numpy, so import it only where half hours are about to be used.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hikaseki.core._journal import current_change_id
from hikaseki.core.bulk import chunked, insert_rows
from hikaseki.core.periods import Month, Period
from hikaseki.matching.models import (
    AreaMonth,
    FacilityMonth,
    MonthOfHalfHours,
    MonthWrite,
    SiteMonth,
)
from hikaseki.matching.rules._slots import MISSING, SLOTS_A_DAY, slots_in

Wh = NDArray[np.int64]
# An owner, as in the model's `owner_field`, and the first day of a month.
MonthKey = tuple[Any, date]

_OWNERS_A_QUERY = 200
MONTHS_A_WRITE = 500
_NARROW, _WIDE = np.dtype("<i4"), np.dtype("<i8")
_LONGEST_MONTH = 31 * SLOTS_A_DAY


class Overlay(NamedTuple):
    """A month before and after new figures were laid over it. A new one was all MISSING."""

    key: MonthKey
    before: Wh
    after: Wh


def site_loads(site_ids: Sequence[int], days: Period) -> Wh:
    """A row for each site, in the order given. A year is 140 kB a site, so ask in chunks."""
    return read_half_hours(SiteMonth, site_ids, days)


def facility_generation(facility_ids: Sequence[int], days: Period) -> Wh:
    return read_half_hours(FacilityMonth, facility_ids, days)


def area_output(curves: Sequence[tuple[str, str]], days: Period) -> Wh:
    """A row for each pair of an area and a source type."""
    return read_half_hours(AreaMonth, [AreaMonth.curve_of(*curve) for curve in curves], days)


def read_half_hours(model: type[MonthOfHalfHours], owners: Sequence[Any], days: Period) -> Wh:
    """A row for each owner and a column for each half hour: MISSING, or else zero or more."""
    width = days.days * SLOTS_A_DAY
    table = np.full((len(owners), width), MISSING, np.int64)
    rows: dict[Any, list[int]] = {}
    for row, owner in enumerate(owners):
        rows.setdefault(owner, []).append(row)
    for owner, month, stored in stored_months(model, rows, days):
        offset = (month - days.start).days * SLOTS_A_DAY
        part = unpacked(stored)[max(-offset, 0) : width - offset]
        start = max(offset, 0)
        for row in rows[owner]:
            table[row, start : start + len(part)] = part
    return table


def stored_months(
    model: type[MonthOfHalfHours], owners: Iterable[Any], days: Period
) -> Iterator[tuple[Any, date, bytes]]:
    """The owner, first day and packed array of each month that touches the days."""
    months = model._default_manager.filter(month__gte=days.start.replace(day=1), month__lt=days.end)
    for chunk in chunked(owners, _OWNERS_A_QUERY):
        chosen = months.filter(**{f"{model.owner_field}__in": chunk})
        yield from chosen.values_list(model.owner_field, "month", "wh")


def write_half_hours(
    model: type[MonthOfHalfHours], series: Iterable[tuple[Any, date, Sequence[int] | Wh]]
) -> None:
    """Stores each owner's Wh from 0:00 on a day. A MISSING one leaves what is stored."""
    for chunk in chunked(series, MONTHS_A_WRITE // 12):
        months: dict[MonthKey, Wh] = {}
        for owner, first_day, figures in chunk:
            wh = np.asarray(figures, np.int64)
            last_day = first_day + timedelta((len(wh) - 1) // SLOTS_A_DAY)
            month = Month.of(first_day)
            while month.first_day <= last_day:
                offset = (month.first_day - first_day).days * SLOTS_A_DAY
                given = months.setdefault((owner, month.first_day), empty_month(month.first_day))
                part = wh[max(offset, 0) : offset + len(given)]
                place = given[max(-offset, 0) :][: len(part)]
                np.copyto(place, part, where=part != MISSING)
                month += 1
        overlay_months(model, months)


def overlay_months(model: type[MonthOfHalfHours], given: Mapping[MonthKey, Wh]) -> list[Overlay]:
    """Lays figures over those stored, noting for the open change what they replace."""
    manager, field = model._default_manager, model.owner_field
    near = manager.filter(
        **{f"{field}__in": {owner for owner, _month in given}},
        month__in={month for _owner, month in given},
    )
    ids = {(owner, month): pk for owner, month, pk in near.values_list(field, "month", "pk")}
    wanted = [ids[key] for key in given if key in ids]
    stored = dict(manager.filter(pk__in=wanted).values_list("pk", "wh"))
    overlays, added, writes = [], {}, []
    for key, wh in given.items():
        pk = ids.get(key)
        before = unpacked(stored[pk]).astype(np.int64) if pk else empty_month(key[1])
        after = np.where(wh == MISSING, before, wh)
        overlays.append(Overlay(key, before, after))
        if np.array_equal(before, after):
            continue
        if pk:
            manager.filter(pk=pk).update(**columns_of(after))
            writes.append((pk, bytes(stored[pk])))
        else:
            added[key] = columns_of(after)
    if added:
        rows = ((*key, *columns.values()) for key, columns in added.items())
        insert_rows(model, (field, "month", "wh", "known_count", "total_wh"), rows)
        found = near.values_list("pk", field, "month")
        writes += [(pk, b"") for pk, owner, month in found if (owner, month) in added]
    if writes and (change_id := current_change_id()):
        notes = ((change_id, model._meta.model_name, *write) for write in writes)
        insert_rows(MonthWrite, ("change", "table", "row_id", "before"), notes)
    return overlays


def empty_month(first_day: date) -> Wh:
    return np.full(slots_in(first_day), MISSING, np.int64)


def columns_of(wh: Wh) -> dict[str, Any]:
    """A month's array as its model's fields."""
    known = wh[wh != MISSING]
    return {"wh": packed(wh), "known_count": len(known), "total_wh": int(known.sum())}


def packed(wh: Wh) -> bytes:
    return wh.astype(_NARROW if wh.max() < 2**31 else _WIDE).tobytes()


def unpacked(stored: bytes | memoryview) -> NDArray[Any]:
    """A read-only view. The length tells the width, since no month is twice another."""
    is_wide = len(stored) > _LONGEST_MONTH * _NARROW.itemsize
    return np.frombuffer(stored, _WIDE if is_wide else _NARROW)
