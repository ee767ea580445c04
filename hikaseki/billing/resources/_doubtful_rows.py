"""Naming the rows of a usage file that can be imported, but that staff should look at."""

import csv
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from heapq import nsmallest
from itertools import groupby
from operator import itemgetter
from tempfile import SpooledTemporaryFile

from django.utils.translation import gettext as _

from hikaseki.billing.queries._implausible import thresholds
from hikaseki.billing.queries.held_readings import would_be_held
from hikaseki.billing.resources import usage_batch
from hikaseki.billing.resources._drifted_rows import drifted_rows
from hikaseki.billing.rules.lines import Metered
from hikaseki.core import formats
from hikaseki.core._processes import read_meanwhile
from hikaseki.core.bulk import chunked
from hikaseki.core.imports.report import Problem, Report
from hikaseki.core.models import Change, DataImport

_MOST_NAMED = 10
_CHUNK_SITES = 2000
_BYTES_IN_MEMORY = 2**20


@contextmanager
def naming_doubtful_rows(report: Report, *, as_of: date) -> Iterator[None]:
    """Remarks on the staged batch's implausible readings, and on those with doubtful days.

    The large readings are judged while the block saves the batch.
    """
    with SpooledTemporaryFile(_BYTES_IN_MEMORY, "w+", encoding="utf-8", newline="") as large:
        csv.writer(large).writerows(usage_batch.rows_of_sites_with(thresholds().safe_kwh))
        large.seek(0)
        with read_meanwhile(
            lambda: _count_and_first(_implausible_rows(csv.reader(large))),
            ignoring=(Change, DataImport),
        ) as implausible:
            yield
    heading = _("Implausible readings: %(count)s. They are held until corrected or accepted.")
    _remark(report, heading, *implausible())
    heading = _(
        "Readings that do not fit their site's metering day: %(count)s. If the day has changed, "
        "record that from its date (site-changes), or they may fall in the wrong year."
    )
    _remark(report, heading, *_count_and_first(drifted_rows()))

    is_ahead = f"({usage_batch.IS_NEW} OR {usage_batch.IS_CHANGED}) AND last_day > '{as_of}'"
    (count,) = usage_batch.counts(is_ahead)
    message = _("%(point)s ends on %(day)s, which has not come yet.")
    first = [
        Problem(row.position, "", message % {"point": row.supply_point, "day": row.last_day})
        for row in (usage_batch.first_rows(is_ahead, _MOST_NAMED) if count else ())
    ]
    _remark(report, _("Readings that end in the future: %(count)s. Check the dates."), count, first)


def _count_and_first(chunks: Iterator[list[Problem]]) -> tuple[int, list[Problem]]:
    count, first = 0, list[Problem]()
    for found in chunks:
        count += len(found)
        first = nsmallest(_MOST_NAMED, first + found)
    return count, first


def _implausible_rows(lines: Iterable[list[str]]) -> Iterator[list[Problem]]:
    day = date.fromisoformat
    rows = (
        (int(site), int(position), point, Metered(day(first), day(last), *map(Decimal, volumes)))
        for site, position, point, first, last, *volumes in lines
    )
    sites = (list(own) for _site_id, own in groupby(rows, itemgetter(0)))
    for chunk in chunked(sites, _CHUNK_SITES):
        held = would_be_held({own[0][0]: [row[-1] for row in own] for own in chunk})
        yield [
            Problem(position, "", f"{point} {reading.first_day}～{reading.last_day} {why}")
            for own in chunk
            for site_id, position, point, reading in own
            if (why := held.get((site_id, reading.first_day)))
        ]


def _remark(report: Report, heading: str, count: int, first: list[Problem]) -> None:
    if count:
        report.remark(heading % {"count": formats.number(count)})
    for row in first:
        report.remark(str(row))
