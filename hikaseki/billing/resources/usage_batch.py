"""A file's readings in a temporary table, checked and saved by a few statements."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from django.db import connection
from django.utils import timezone

from hikaseki.billing.models import Reading, ReadingCorrection
from hikaseki.contracts.choices import EndCause
from hikaseki.contracts.models import Contract, Ending, Site, SiteChange
from hikaseki.contracts.operations.changes import AT_ONCE
from hikaseki.core._journal import current_change_id, note_added_ids
from hikaseki.core.bulk import chunked, insert_into

_READINGS = Reading._meta.db_table
_STAGED = {
    "position": "integer",
    "supply_point": "text",
    "first_day": "date",
    "last_day": "date",
    "kwh": "numeric",
    "backup_kwh": "numeric",
}
_CHUNK_ROWS = 20_000

IS_NEW = "reading_id IS NULL"
IS_CHANGED = "(kwh <> old_kwh OR backup_kwh <> old_backup_kwh)"
IS_UNCHANGED = "kwh = old_kwh AND backup_kwh = old_backup_kwh"
HAS_NO_SITE = "site_id IS NULL"
OVERLAPS_STORED = "(first_day <> old_first_day OR last_day <> old_last_day)"
# Most files have one row for each site, and then this spares a pass over them.
_ANY_REPEATED = "EXISTS (SELECT 1 FROM usage_repeated)"
_ENDS_SUPPLY = f"""(site_id, last_day) IN (
    SELECT c.site_id, e.last_day FROM {Ending._meta.db_table} e
    JOIN {Contract._meta.db_table} c ON c.id = e.contract_id
    WHERE e.cause = '{EndCause.MAIN_CONTRACT.value}')"""


class BatchRow(NamedTuple):
    position: int
    supply_point: str
    first_day: Any
    last_day: Any
    kwh: Any
    backup_kwh: Any
    old_first_day: Any
    old_last_day: Any
    old_kwh: Any
    old_backup_kwh: Any


class Clash(NamedTuple):
    """A row whose period meets that of another row for the same site."""

    position: int
    other: int
    same_period: bool
    same_values: bool


def stage(rows: Iterable[Sequence[Any]]) -> None:
    """Loads rows of `_STAGED` into a temporary table. A backup of None keeps what is stored."""
    _run(f"CREATE TEMPORARY TABLE usage_staged ({', '.join(map(' '.join, _STAGED.items()))})")
    for chunk in chunked(rows, _CHUNK_ROWS):
        insert_into("usage_staged", list(_STAGED), chunk, list(_STAGED.values()))


def match() -> None:
    """Finds each row's site and the stored readings that it meets, and the rows that clash."""
    if connection.vendor == "postgresql":
        # The planner needs little more than the number of rows, so a small sample will do.
        _run(
            "SET LOCAL work_mem = '96MB'; SET LOCAL jit = off;"
            "SET LOCAL default_statistics_target = 10; ANALYZE usage_staged"
        )
    # As a constant, the earliest day lets the planner leave years of older readings unread.
    ((earliest,),) = _rows("SELECT min(first_day) FROM usage_staged")
    # The columns that most passes look at come first, where they are quickest to reach.
    _run(
        f"""CREATE TEMPORARY TABLE usage_batch AS
        SELECT site.id AS site_id, r.id AS reading_id, s.position, s.first_day, s.last_day,
            r.first_day AS old_first_day, r.last_day AS old_last_day, site.metering_day,
            s.kwh, coalesce(s.backup_kwh, r.backup_kwh, 0) AS backup_kwh,
            r.kwh AS old_kwh, r.backup_kwh AS old_backup_kwh, site.later_changes, s.supply_point
        FROM usage_staged s
        LEFT JOIN {Site._meta.db_table} site ON site.supply_point = s.supply_point
        LEFT JOIN {_READINGS} r ON r.site_id = site.id AND r.last_day >= s.first_day
            AND r.first_day <= s.last_day AND r.last_day >= %s""",
        [earliest],
    )
    _run(
        """CREATE TEMPORARY TABLE usage_repeated AS
        SELECT site_id FROM usage_batch GROUP BY site_id HAVING count(*) > 1"""
    )
    _run(
        f"""CREATE TEMPORARY TABLE usage_clashes AS
        SELECT position, other, same_period, same_values FROM (
            SELECT position, first_day, lag(position) OVER site AS other,
                lag(last_day) OVER site AS other_last_day,
                first_day = lag(first_day) OVER site AND last_day = lag(last_day) OVER site
                    AS same_period,
                kwh = lag(kwh) OVER site AND backup_kwh = lag(backup_kwh) OVER site AS same_values
            FROM usage_batch
            WHERE {_ANY_REPEATED} AND site_id IN (SELECT site_id FROM usage_repeated)
            WINDOW site AS (PARTITION BY site_id ORDER BY first_day, last_day, position)
        ) AS neighbours WHERE other_last_day >= first_day AND other <> position"""
    )


def clashes() -> Generator[Clash, None, None]:
    with connection.chunked_cursor() as cursor:
        cursor.execute("SELECT * FROM usage_clashes ORDER BY position")
        while found := cursor.fetchmany(_CHUNK_ROWS):
            yield from map(Clash._make, found)


def drop_repeats() -> None:
    """Leaves only the last of several rows for one period."""
    _run("DELETE FROM usage_batch WHERE position IN (SELECT other FROM usage_clashes)")


def first_rows(condition: str, limit: int) -> list[BatchRow]:
    columns = ", ".join(BatchRow._fields)
    query = f"SELECT {columns} FROM usage_batch WHERE {condition} ORDER BY position LIMIT {limit}"
    return [BatchRow._make(found) for found in _rows(query)]


def rows_of_sites_with(least_kwh: int) -> Iterator[Sequence[Any]]:
    """The new and changed rows, site by site, of the sites that have one of so many kWh.

    Each is its site's id, its position, its supply point and the fields of `Metered`.
    """
    rows = f"""SELECT site_id, position, supply_point, first_day, last_day, kwh, backup_kwh
        FROM usage_batch WHERE ({IS_NEW} OR {IS_CHANGED})"""
    is_large = f"kwh + backup_kwh >= {least_kwh:d}"
    with connection.chunked_cursor() as cursor:
        cursor.execute(
            f"""{rows} AND {is_large} UNION ALL {rows} AND {_ANY_REPEATED} AND NOT {is_large}
                AND site_id IN (SELECT site_id FROM ({rows} AND {is_large}) AS large)
            ORDER BY site_id"""
        )
        while found := cursor.fetchmany(_CHUNK_ROWS):
            yield from found


def counts(*conditions: str) -> Sequence[int]:
    columns = ", ".join(f"count(*) FILTER (WHERE {condition})" for condition in conditions)
    return _rows(f"SELECT {columns} FROM usage_batch")[0]


def save_corrections(*, user: Any) -> None:
    _run(
        f"""INSERT INTO {ReadingCorrection._meta.db_table} (site_id, first_day, last_day, old_kwh,
            old_backup_kwh, new_kwh, new_backup_kwh, made_at, made_by_id, change_id)
        SELECT site_id, first_day, last_day, old_kwh, old_backup_kwh, kwh, backup_kwh,
            %s, %s, %s
        FROM usage_batch WHERE {IS_CHANGED}""",
        [
            connection.ops.adapt_datetimefield_value(timezone.now()),
            user and user.pk,
            current_change_id(),
        ],
    )
    _run(
        f"""UPDATE {_READINGS} SET kwh = b.kwh, backup_kwh = b.backup_kwh
        FROM (SELECT * FROM usage_batch WHERE {IS_CHANGED}) AS b
        WHERE {_READINGS}.id = b.reading_id"""
    )
    # From the day before, because the reading before may have shared its billing period.
    _note(IS_CHANGED, since=_shifted("first_day", -1), due_on=f"'{AT_ONCE}'", until="last_day")


def save_new() -> None:
    first_id = _last_reading_id() + 1
    _run(
        f"""INSERT INTO {_READINGS} (site_id, first_day, last_day, kwh, backup_kwh, change_id)
        SELECT site_id, first_day, last_day, kwh, backup_kwh, %s FROM usage_batch WHERE {IS_NEW}
        ORDER BY site_id, last_day""",
        [current_change_id()],
    )
    note_added_ids(Reading, first_id, _last_reading_id())
    _note(IS_NEW, since="first_day", due_on=_shifted("last_day", 1))
    _note(f"{IS_NEW} AND {_ENDS_SUPPLY}", since="first_day", due_on="last_day")


def discard() -> None:
    for table in ("usage_staged", "usage_batch", "usage_repeated", "usage_clashes"):
        _run(f"DROP TABLE {table}")


def _note(condition: str, *, since: str, due_on: str, until: str = "NULL") -> None:
    _run(
        f"INSERT INTO {SiteChange._meta.db_table} (site_id, since, until, due_on, change_id) "
        f"SELECT site_id, {since}, {until}, {due_on}, %s FROM usage_batch WHERE {condition} "
        # Billing reads them by blocks of sites, whatever the file's order was.
        "ORDER BY site_id",
        [current_change_id()],
    )


def _last_reading_id() -> int:
    return _rows(f"SELECT coalesce(max(id), 0) FROM {_READINGS}")[0][0]


def _shifted(column: str, days: int) -> str:
    if connection.vendor == "postgresql":
        return f"{column} + {days}"
    return f"date({column}, '{days} day')"


def _run(statement: str, parameters: Sequence[Any] | None = None) -> None:
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)


def _rows(query: str) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(query)
        return cursor.fetchall()
