"""Loading many sites for billing, each from its own date, in a fixed number of queries.

The SQL is written by hand: the ORM cannot join a list of (site, date) pairs, and without that one
old correction would load every neighbouring site's history.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Any

from django.db import connection

from hikaseki.billing.models import Charge, Hold, Reading
from hikaseki.billing.queries._implausible import mark_implausible, suspects, with_large_readings
from hikaseki.billing.rules.holds import HoldReason
from hikaseki.billing.rules.lines import Line, Metered, Option, Terms, cycle_of
from hikaseki.billing.rules.postings import ChainEnd
from hikaseki.billing.rules.rates import Meter
from hikaseki.billing.rules.review import DoubtedReading, SiteLedger
from hikaseki.contracts.choices import EndCause
from hikaseki.contracts.models import Contract, ContractTerms, Site, SiteChange, Suspension
from hikaseki.contracts.rules.metering import MeteringDays, cycle_holding, cycle_start
from hikaseki.core._dated import dated_fact
from hikaseki.core.periods import EARLIEST_YEAR, ONE_DAY, Month, Period

_WINDOWS = {
    "postgresql": "SELECT key::bigint AS id, value::date AS since FROM json_each_text(%s::json)",
    "sqlite": "SELECT CAST(key AS INTEGER) AS id, value AS since FROM json_each(%s)",
}
_SITES = Site._meta.db_table
_METER = "substr(s.supply_point, 1, 2), s.voltage, s.metering_day, s.later_changes"
_EARLIEST_DAY = date(EARLIEST_YEAR, 1, 1)


def site_ledgers(
    since_by_site: Mapping[int, date], *, proposed: Mapping[int, Sequence[Metered]] | None = None
) -> list[SiteLedger]:
    """A ledger for each of these sites that has a contract, as if `proposed` were saved."""
    sites = _with_readings(since_by_site, proposed or {})
    _add_billing(sites)
    suspect_ids = _suspect_ids(with_large_readings(sites.values()))
    for history in _judged_histories(suspect_ids, proposed or {}):
        sites[history.site_id].implausible = history.implausible
    return list(sites.values())


def doubts_about(
    proposed: Mapping[int, Sequence[Metered]],
) -> dict[int, dict[date, DoubtedReading]]:
    """What `site_ledgers` would find implausible among these, loading few sites' contracts."""
    sites = with_large_readings(
        [
            SiteLedger(
                site_id, _meter(tuple(meter)), date.min, [], sorted(proposed[site_id]), {}, {}
            )
            for site_id, *meter in _fetch(
                _windows(dict.fromkeys(proposed, date.min)),
                f"SELECT s.id, {_METER} FROM w CROSS JOIN {_SITES} s WHERE s.id = w.id",
            )
        ]
    )
    # Stored readings may lie in a gap, and then the one before it vouches for nothing.
    with_gaps = [
        site.site_id
        for site in sites
        if any(one.last_day + ONE_DAY < then.first_day for one, then in pairwise(site.readings))
    ]
    histories = _judged_histories(with_gaps + _suspect_ids(sites), proposed)
    return {history.site_id: history.implausible for history in histories}


def _judged_histories(
    suspect_ids: Sequence[int], proposed: Mapping[int, Sequence[Metered]]
) -> list[SiteLedger]:
    """The whole ledgers of the few that may have an implausible reading."""
    if not suspect_ids:
        return []
    by_site = _with_readings(dict.fromkeys(suspect_ids, date.min), proposed)
    _add_billing(by_site)
    histories = list(by_site.values())
    mark_implausible(histories)
    return histories


def _suspect_ids(sites: Sequence[SiteLedger]) -> list[int]:
    """Those that may have an implausible reading, from one look at the reading before each's."""
    if not sites:
        return []
    readings, previous, unsettled = Reading._meta.db_table, {}, []
    reasons = f"'{HoldReason.IMPLAUSIBLE.value}', '{HoldReason.AMOUNT_TOO_LARGE.value}'"
    for site_id, first_day, last_day, kwh, backup_kwh, is_in_doubt in _fetch(
        _windows({site.site_id: site.readings[0].first_day for site in sites}),
        f"""SELECT r.site_id, r.first_day, r.last_day, r.kwh, r.backup_kwh,
                (SELECT min(n.since) FROM {SiteChange._meta.db_table} n WHERE n.site_id = w.id)
                    <= r.last_day
                OR EXISTS (SELECT 1 FROM {Contract._meta.db_table} c
                    CROSS JOIN {Hold._meta.db_table} h
                    WHERE c.site_id = w.id AND h.contract_id = c.id AND h.reason IN ({reasons}))
            FROM w CROSS JOIN {readings} r
            WHERE r.site_id = w.id AND r.last_day = (SELECT max(p.last_day) FROM {readings} p
                WHERE p.site_id = w.id AND p.last_day < w.since)""",
    ):
        previous[site_id] = Metered(first_day, last_day, _decimal(kwh), _decimal(backup_kwh))
        # A reading that is held, or has yet to be judged, can vouch for no other.
        if is_in_doubt:
            unsettled.append(site_id)
    return unsettled + suspects(sites, previous)


def _with_readings(
    since_by_site: Mapping[int, date], proposed: Mapping[int, Sequence[Metered]]
) -> dict[int, SiteLedger]:
    sites = _with_contracts(since_by_site)
    _add_readings(sites)
    for site_id in proposed.keys() & sites.keys():
        readings = (*sites[site_id].readings, *proposed[site_id])
        sites[site_id].readings = sorted({each.last_day: each for each in readings}.values())
    return sites


def _add_billing(sites: Mapping[int, SiteLedger]) -> None:
    site_of = {option.contract_id: site for site in sites.values() for option in site.options}
    windows = _windows({contract_id: site.since for contract_id, site in site_of.items()})
    _add_suspensions(site_of, windows)
    _add_ledger(site_of, windows)


def _with_contracts(since_by_site: Mapping[int, date]) -> dict[int, SiteLedger]:
    sites: dict[int, SiteLedger] = {}
    contract_id = None
    for row in _contract_rows(since_by_site):
        site_id, terms = row[0], _terms(row[13:])
        if row[5] == contract_id:
            sites[site_id].options[-1].terms.append(terms)
        elif since := since_by_site.get(site_id):
            contract_id = row[5]
            option = Option(*row[5:11], [terms], (), row[11])  # type: ignore[call-arg]
            if row[12]:
                # A voided contract has no days, and is loaded so that its charges are reversed.
                option = option._replace(last_day=option.first_day - ONE_DAY, ends_supply=False)
            if site_id in sites:
                sites[site_id].options.append(option)
            else:
                since = since if since > _EARLIEST_DAY else _EARLIEST_DAY
                sites[site_id] = SiteLedger(site_id, _meter(row[1:5]), since, [option], [], {}, {})
    return sites


def _contract_rows(since_by_site: Mapping[int, date]) -> list[tuple[Any, ...]]:
    """One for each version of the terms. Some sites among these may come with them."""
    low, high = min(since_by_site, default=0), max(since_by_site, default=0)
    windows, listed = "{}", ""
    # Reading a range takes half as long for each site as looking it up does.
    wanted = f"s.id BETWEEN {low:d} AND {high:d} AND c.site_id BETWEEN {low:d} AND {high:d}"
    if high - low >= len(since_by_site) * 1.5:
        windows, listed, wanted = _windows(since_by_site), "w CROSS JOIN", "s.id = w.id"
    return _fetch(
        windows,
        f"""SELECT s.id, {_METER},
                   c.id, c.customer_id, c.plan_id, c.first_day, c.last_day, c.price_is_fixed,
                   c.end_cause = '{EndCause.MAIN_CONTRACT.value}', c.is_void,
                   t.starts_on, t.ratio, t.fixed_kwh, t.minimum_kwh, t.unit_price
            FROM {listed} {_SITES} s CROSS JOIN {Contract._meta.db_table} c
                   CROSS JOIN {ContractTerms._meta.db_table} t
            WHERE {wanted} AND c.site_id = s.id AND t.contract_id = c.id
            ORDER BY c.id, t.starts_on""",
    )


def _add_readings(sites: Mapping[int, SiteLedger]) -> None:
    """Every reading that ends on or after `since`, and the others of the first one's cycle."""
    wanted = {
        site_id: _cycle_start(site.since, site.meter.metering_day)
        for site_id, site in sites.items()
    }
    while wanted:
        found: dict[int, list[Metered]] = {}
        for site_id, first_day, last_day, kwh, backup_kwh in _fetch(
            _windows(wanted),
            f"""SELECT r.site_id, r.first_day, r.last_day, r.kwh, r.backup_kwh
                FROM w CROSS JOIN {Reading._meta.db_table} r
                WHERE r.site_id = w.id AND r.last_day >= w.since ORDER BY w.id, r.last_day""",
        ):
            reading = Metered(first_day, last_day, _decimal(kwh), _decimal(backup_kwh))
            found.setdefault(site_id, []).append(reading)
        wanted = {
            site_id: start
            for site_id, readings in found.items()
            if (start := _take_readings(sites[site_id], readings)) < wanted[site_id]
        }


def _take_readings(site: SiteLedger, readings: list[Metered]) -> date:
    """Gives a site its readings. Returns their first cycle's start, which may precede the load."""
    metering_day, since = site.meter.metering_day, site.since
    if readings[-1].last_day < since:
        return date.max
    index = 0
    while (first := readings[index]).last_day < since:
        index += 1
    cycle, opens = _cycle_and_start(first.first_day, first.last_day, metering_day)
    while index and cycle_of(*readings[index - 1][:2], metering_day) == cycle:
        index -= 1
    del readings[:index]
    site.readings = readings
    if readings[0].first_day < since:
        site.since = readings[0].first_day
    return opens


def _add_suspensions(site_of: Mapping[int, SiteLedger], windows: str) -> None:
    for contract_id, first_day, last_day in _fetch(
        windows,
        f"""SELECT s.contract_id, s.first_day, s.last_day
            FROM w CROSS JOIN {Suspension._meta.db_table} s WHERE s.contract_id = w.id""",
    ):
        site = site_of[contract_id]
        days = Period.inclusive(first_day, last_day)
        site.options = [
            option._replace(suspensions=(*option.suspensions, days))
            if option.contract_id == contract_id
            else option
            for option in site.options
        ]


def _add_ledger(site_of: Mapping[int, SiteLedger], windows: str) -> None:
    in_window = "x.contract_id = w.id AND x.first_day >= w.since AND x.kind = 'option'"
    columns = ", ".join(f"x.{name}" for name in Line._fields[:-1])
    for contract_id, charge_id, sequence, *values in _fetch(
        windows,
        f"""SELECT x.contract_id, x.id, x.sequence, {columns}, CAST(x.inputs AS TEXT)
            FROM w CROSS JOIN {Charge._meta.db_table} x WHERE {in_window} ORDER BY x.sequence""",
    ):
        line = Line._make(values)
        site_of[contract_id].entries[contract_id, line.first_day] = ChainEnd(
            charge_id, sequence, line
        )
    for contract_id, first_day, hold_id in _fetch(
        windows,
        f"""SELECT x.contract_id, x.first_day, x.id
            FROM w CROSS JOIN {Hold._meta.db_table} x WHERE {in_window}""",
    ):
        site_of[contract_id].holds[contract_id, first_day] = hold_id


def _windows(since_by_id: Mapping[int, date]) -> str:
    """Ids and their first days, as a JSON object."""
    members = ",".join([f'"{key}":"{_iso(since)}"' for key, since in since_by_id.items()])
    return f"{{{members}}}"


def _fetch(windows: str, sql: str) -> list[tuple[Any, ...]]:
    """Runs `sql` with `w (id, since)` in scope. CROSS JOIN makes SQLite start from that list."""
    with connection.cursor() as cursor:
        cursor.execute(f"WITH w AS ({_WINDOWS[connection.vendor]}) {sql}", [windows])
        return cursor.fetchall()


def _decimal(value: Any) -> Any:
    # SQLite returns a float or an int. Its shortest text is the decimal that was stored.
    return value if value is None or type(value) is Decimal else Decimal(str(value))


_iso = lru_cache(maxsize=4096)(date.isoformat)


@lru_cache(maxsize=1024)
def _meter(row: tuple[str, str, int, str]) -> Meter:
    area, voltage, day, changes = row
    if not changes:
        return Meter(area, voltage, day)
    return Meter(
        area, dated_fact("voltage", voltage, changes), dated_fact("metering_day", day, changes)
    )


@lru_cache(maxsize=4096)
def _terms(row: tuple[Any, ...]) -> Terms:
    starts_on, ratio, fixed_kwh, minimum_kwh, unit_price = row
    return Terms(starts_on, _decimal(ratio), fixed_kwh, minimum_kwh, _decimal(unit_price))


@lru_cache(maxsize=4096)
def _cycle_start(day: date, metering_day: MeteringDays) -> date:
    return cycle_start(cycle_holding(day, metering_day), metering_day)


@lru_cache(maxsize=4096)
def _cycle_and_start(first_day: date, last_day: date, days: MeteringDays) -> tuple[date, date]:
    cycle = cycle_of(first_day, last_day, days)
    return cycle, cycle_start(Month.of(cycle), days)
