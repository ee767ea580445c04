"""The sites of a contracts file that need no model instances, which are nearly all of them.

A plain site is stored just as its rows say, or is new with one new contract that passes every
check. Any other, and so every refusal, is left to `ContractChunk`.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import Any

from django.db.models import Value
from django.db.models.functions import Coalesce, NullIf

from hikaseki.contracts import _checks
from hikaseki.contracts.models import Contract, ContractTerms, Customer, MeteringChange, Plan, Site
from hikaseki.contracts.resources.contract_rows import (
    _CUSTOMER,
    _SITE,
    CONTRACT_FIELDS,
    _record_new,
)
from hikaseki.contracts.rules.eligibility import Eligibility
from hikaseki.contracts.validation import TERMS_FIELDS, terms_problems
from hikaseki.core._among import fetching, without_waiting
from hikaseki.core.bulk import insert_rows
from hikaseki.core.fields import MatchKeyField
from hikaseki.core.history import _copy_ids_to_history, _new_ids
from hikaseki.core.imports.report import Effect
from hikaseki.core.imports.resources import ImportResource, Row

# By model, from a column's name to the field that takes its value.
_FIELDS: dict[Any, dict[str, str]] = {
    Customer: {"customer_number": "number", **_CUSTOMER},
    Site: {"site_name": "name", **_SITE, **{n: n for n in ("supply_point", *MeteringChange.FACTS)}},
    Contract: {"plan": "plan_id", **{name: name for name in ("number", *CONTRACT_FIELDS)}},
    ContractTerms: {name: name for name in TERMS_FIELDS},
}
_FROM_SITE = {
    Customer: "contracts__customer__",
    Site: "",
    Contract: "contracts__",
    ContractTerms: "contracts__terms__",
}
_STORED: dict[str, Any] = {
    name: _FROM_SITE[model] + field
    for model, fields in _FIELDS.items()
    for name, field in fields.items()
} | {"site_name": Coalesce(NullIf("contracts__own_site_name", Value("")), "name")}
# What a new record has where the file lacks the column.
_BLANK = {
    name: model._meta.get_field(field).get_default()
    for model, fields in _FIELDS.items()
    for name, field in fields.items()
}
# All that the checks of a new contract, and of its terms, are given.
_SITE_FACTS = [name for name in _checks.ELIGIBILITY_FACTS if name != "supply_point"]
_contract_facts = itemgetter(*CONTRACT_FIELDS)
_site_facts = itemgetter(*_SITE_FACTS)
_terms_facts = itemgetter("plan", "first_day", "price_is_fixed", *TERMS_FIELDS)
_REMEMBERED_CHECKS = 20_000


class _GivenSites:
    """The rows of some sites, readied for comparing with what is stored."""

    def __init__(self, sites: list[list[Row]]) -> None:
        self.sites, columns = sites, sites[0][0].keys()
        names = [name for name in _STORED if name in columns]
        values_of, self._point_at = itemgetter(*names), names.index("supply_point")
        self._points = [rows[0]["supply_point"] for rows in sites]
        # A row for each version of each contract of a site, or one for a site that has none.
        self.stored = Site.objects.filter(supply_point__among=self._points).values_list(
            *(_STORED[name] for name in names), "later_changes", "contracts__is_void"
        )
        # What those rows would be, or None for a site that cannot be plain.
        self._expected = [
            {(*values_of(row), "", False) for row in rows} if _are_simple(rows, columns) else None
            for rows in sites
        ]

    def sorted_by(self, stored: list[Any]) -> tuple[list[Row], list[Row], list[list[Row]]]:
        """The unchanged rows, the only rows of new sites, and the other sites."""
        versions, points = set(stored), set(map(itemgetter(self._point_at), stored))
        unchanged, new, others = [], [], []
        for rows, point, expected in zip(self.sites, self._points, self._expected, strict=True):
            if expected and expected <= versions:
                unchanged += rows
            elif expected and len(rows) == 1 and point not in points:
                new += rows
            else:
                others.append(rows)
        return unchanged, new, others


def _are_simple(rows: list[Row], columns: Any) -> bool:
    """Whether each row is whole, undated, and the only one of its contract."""
    for row in rows:
        if row.keys() != columns or row.get("terms_from"):
            return False
    return len(rows) == 1 or len({row["number"] for row in rows}) == len(rows)


class PlainSites:
    def __init__(
        self, resource: ImportResource, plans: Mapping[int, tuple[Plan, Eligibility]]
    ) -> None:
        self._resource, self._report, self._plans = resource, resource.report, plans
        self._may_start = lru_cache(_REMEMBERED_CHECKS)(self._contract_passes)
        self._may_apply = lru_cache(_REMEMBERED_CHECKS)(self._terms_pass)
        # By model, the new ids whose history waits until Python has work to do meanwhile. No
        # later row edits them first, since rows about one thing have been made to agree.
        self._lack_history: dict[Any, Sequence[int]] = {}

    def take(self, chunks: Iterable[list[list[Row]]], row_count: int) -> Iterator[list[Row]]:
        """Records and saves the plain sites, and yields the rows of each other one."""
        readied, done = map(_GivenSites, chunks), 0
        following = next(readied, None)
        while given := following:
            with fetching(given.stored) as stored:
                self._write_history(Customer, Site)
                following = next(readied, None)
            unchanged, new, others = given.sorted_by(stored)
            for row in self._examples(Effect.UNCHANGED, unchanged):
                self._report.record(row.number, row["number"], before={}, after={})
            others += [[row] for row in self._add(new)] if new else []
            yield from sorted(others, key=lambda rows: rows[0].number)
            done += sum(map(len, given.sites))
            self._resource.advance(written=done / row_count)
        self._write_history(*_FIELDS)

    def _add(self, rows: list[Row]) -> list[Row]:
        """Takes the only rows of new sites, and returns those that are not plain after all."""
        used = Contract.objects.filter(number__among=(row["number"] for row in rows))
        taken = set(used.values_list("number", flat=True))
        given = {name: field for name, field in _FIELDS[Customer].items() if name in rows[0]}
        known = Customer.objects.filter(number__among={row["customer_number"] for row in rows})
        customers = {each[1]: each for each in known.values_list("pk", *given.values())}
        customer_of = itemgetter(*given)
        others, added, records = [], [], []
        with without_waiting():
            self._write_history(*_FIELDS)
            for row in rows:
                record, customer = _BLANK | row, customers.get(row["customer_number"])
                is_edit = row["number"] in taken or (customer and customer[1:] != customer_of(row))
                if is_edit or not self._passes(record):
                    others.append(row)
                else:
                    added.append(row)
                    records.append(record)
        for row in self._examples(Effect.NEW, added):
            _record_new(self._resource, row, self._plans[row["plan"]][0])
        if records and not self._report.problems:
            self._save(records, {number: each[0] for number, each in customers.items()})
        return others

    def _examples(self, effect: Effect, rows: list[Row]) -> list[Row]:
        """Counts the rows that the report would not show, and returns those still to record."""
        room = self._report.example_limit - len(self._report.examples[effect])
        self._report.counts[effect] += len(rows[room:])
        return rows[:room]

    def _passes(self, record: dict[str, Any]) -> bool:
        area = record["supply_point"][:2]
        return self._may_start(
            record["plan"], _contract_facts(record), area, _site_facts(record)
        ) and self._may_apply(*_terms_facts(record))

    def _contract_passes(self, plan_id: int, own: Any, area: str, facts: Any) -> bool:
        plan, eligibility = self._plans[plan_id]
        contract = Contract(plan_id=plan_id, **dict(zip(CONTRACT_FIELDS, own, strict=True)))
        site = Site(supply_point=area, **dict(zip(_SITE_FACTS, facts, strict=True)))
        return not _checks.change_problems(
            contract, None, is_billed=False, plan=plan, eligibility=eligibility, site=site
        )

    def _terms_pass(self, plan_id: int, first_day: Any, is_fixed: bool, *figures: Any) -> bool:
        terms = ContractTerms(starts_on=first_day, **dict(zip(TERMS_FIELDS, figures, strict=True)))
        plan = self._plans[plan_id][0]
        return not terms_problems(plan=plan, terms=terms, price_is_fixed=is_fixed)

    def _save(self, records: list[dict[str, Any]], customer_ids: dict[str, int]) -> None:
        new = {n: each for each in records if (n := each["customer_number"]) not in customer_ids}
        customer_ids.update(zip(new, self._insert(Customer, list(new.values())), strict=True))
        for record, site_id in zip(records, self._insert(Site, records), strict=True):
            record["site"], record["customer"] = site_id, customer_ids[record["customer_number"]]
        ids = self._insert(Contract, records, site="site_id", customer="customer_id")
        for record, contract_id in zip(records, ids, strict=True):
            record["contract"] = contract_id
        self._insert(ContractTerms, records, contract="contract_id", first_day="starts_on")

    def _insert(self, model: Any, records: list[dict[str, Any]], **more: str) -> Sequence[int]:
        fields = _FIELDS[model] | more
        column_of = {field: name for name, field in fields.items()}
        keys = [field for field in model._meta.fields if isinstance(field, MatchKeyField)]
        texts = [(key._key_of, [column_of[source] for source in key.sources]) for key in keys]
        values_of, ids = itemgetter(*fields), _new_ids(model, len(records))

        def rows() -> Iterator[tuple[Any, ...]]:
            # Made as they are sent, so that PostgreSQL indexes the earlier ones meanwhile.
            for pk, record in zip(ids, records, strict=True):
                found = [key_of(*map(record.get, names)) for key_of, names in texts]
                yield pk, *values_of(record), *found

        names = ["id", *fields.values(), *(key.name for key in keys)]
        insert_rows(model, names, rows())
        self._lack_history[model] = ids
        return ids

    def _write_history(self, *models: Any) -> None:
        for model in models:
            if ids := self._lack_history.pop(model, None):
                _copy_ids_to_history(model, ids, "+", self._resource.user)
