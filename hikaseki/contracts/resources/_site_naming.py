"""What a contracts file does to the names by which one site's occupants know it."""

from collections.abc import Iterator, Sequence
from typing import Any

from hikaseki.contracts._site_names import share_out
from hikaseki.contracts.models import Contract, Site
from hikaseki.contracts.resources.contract_terms import Changes
from hikaseki.core.imports.rows import Row


class SiteNaming:
    """An occupant's name for the site is that in the row of its latest contract."""

    def __init__(self, site: Site, rows: Sequence[Row], stored: Sequence[Any]) -> None:
        self._site = site
        # By contract number: its first day and its customer's number.
        was = {each.number: (each.first_day, each.customer_number) for each in stored}
        self._stays = was | {r["number"]: (r["first_day"], r["customer_number"]) for r in rows}
        self._before = {
            each.customer_number: each.own_site_name or site.name
            for each in sorted(stored, key=lambda contract: contract.first_day)
        }
        given = {
            row["customer_number"]: row["site_name"]
            for row in sorted(rows, key=lambda row: (row["first_day"], row.number))
        }
        self._names = self._before | given
        _first_day, latest = max(self._stays.values())
        # A system that has one name for a site gives the latest occupant's on every row.
        latest_name = self._names.get(latest)
        for occupant, name in self._before.items():
            if occupant != latest and self._names[occupant] == latest_name:
                self._names[occupant] = name

    def change_in(self, row: Row) -> Changes:
        occupant = row["customer_number"]
        before, after = self._before.get(occupant), self._names[occupant]
        return {} if before in (None, after) else {"site_name": (before, after)}

    def apply(self, contracts: Sequence[Contract], *, any_changed: bool) -> Iterator[Any]:
        """Sets the names on the site and its contracts, and yields those that must be saved."""
        if any_changed or self._names != self._before:
            former = self._site.name
            occupied = [(self._stays[each.number][1], each) for each in contracts]
            yield from share_out(self._site, occupied, self._names)
            if self._site.name != former:
                yield self._site
