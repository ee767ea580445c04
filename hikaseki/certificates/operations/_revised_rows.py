"""A draft that starts as the database's copy of the current version, and is then put right."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

from django.db import connection, transaction
from django.db.models import Model

from hikaseki.certificates.models import AllocatedLot, Allocation, AllocationLine, Coverage
from hikaseki.certificates.operations._drafting import Drafting
from hikaseki.certificates.operations.drafts import DraftRows
from hikaseki.certificates.queries.demand import CHUNK, Demand
from hikaseki.certificates.queries.stock import LotFacts
from hikaseki.certificates.rules._groups_and_pools import Group
from hikaseki.certificates.rules._lot_table import LotTable
from hikaseki.certificates.rules.promises import Promise
from hikaseki.core._processes import read_meanwhile
from hikaseki.core.bulk import chunked, delete_ids


def has_same_layout(version: Allocation, work: Drafting) -> bool:
    """Whether its groups have the numbers, and its lots the facts, that a new one would give."""
    groups = version.groups.order_by("number").values_list("plan", "promise")
    return [(plan, Promise.from_json(promise)) for plan, promise in groups] == [
        (group.plan, group.promise) for group in work.demand.groups
    ] and set(work.lots.facts).issuperset(version.lots.values_list(*LotFacts._fields))


def revised_rows(draft: Allocation, previous: Allocation, work: Drafting) -> DraftRows | None:
    """Saves the draft as a copy while the year is solved, unless it proves to be laid out anew."""

    def revision() -> DraftRows | None:
        return _RevisedRows(previous, work) if has_same_layout(previous, work) else None

    with transaction.atomic():
        with read_meanwhile(revision) as revised:
            draft.save()
            _copy(previous, draft)
        if (rows := revised()) is None:
            transaction.set_rollback(True)
            draft.pk, draft._state.adding = None, True
    return rows


class _RevisedRows(DraftRows):
    """Writes anew only the contracts with other kWh, groups or lots."""

    def __init__(self, previous: Allocation, work: Drafting) -> None:
        moved = LotTable.of(work.solution.by_contract).differing_from(LotTable.of(work.held))
        self._revised = {*(work.charged or ()), *_regrouped(previous, work.demand), *moved}
        super().__init__(demand=work.demand, facts=work.lots.facts, solution=work.solution)

    def _members(self, group: Group) -> Iterable[tuple[int, int]]:
        return compress(super()._members(group), map(self._revised.__contains__, group.contracts))

    def _written(self, rows: Mapping[int, Sequence[Any]]) -> Mapping[int, Sequence[Any]]:
        return LotTable.of(rows).only(self._revised).rows

    def _replaced(self, previous: Allocation) -> Iterator[tuple[int, int]]:
        for ids in chunked(self._revised, CHUNK):
            rows = previous.coverages.filter(contract__in=ids)
            yield from rows.values_list("contract", "fingerprint")

    def _insert_lots(self, allocation: Allocation, used: Mapping[int, int]) -> None:
        copies = {row[0]: row[1:] for row in allocation.lots.values_list("lot", "pk", "kwh")}
        new, changed = {}, []
        for lot, kwh in used.items():
            if (copy := copies.pop(self._facts[lot].lot_id, None)) is None:
                new[lot] = kwh
            elif copy[1] != kwh:
                changed.append((kwh, copy[0]))
        delete_ids(AllocatedLot, [pk for pk, _kwh in copies.values()])
        with connection.cursor() as cursor:
            table = AllocatedLot._meta.db_table
            cursor.executemany(f"UPDATE {table} SET kwh = %s WHERE id = %s", changed)
        super()._insert_lots(allocation, new)

    def _insert_contracts(self, allocation: Allocation, source_of: Mapping[int, int]) -> None:
        for ids in chunked(self._revised, CHUNK):
            for model in (Coverage, AllocationLine):
                delete_ids(model, _copied_ids(model, allocation, ids))
        super()._insert_contracts(allocation, source_of)


def _copy(old: Allocation, new: Allocation) -> None:
    def copy(model: type[Model], **changes: str) -> str:
        fields, table = model._meta.concrete_fields, model._meta.db_table
        columns = [str(field.column) for field in fields if not field.primary_key]
        changes["allocation_id"] = str(new.pk)
        values = ", ".join(changes.get(each, each) for each in columns)
        source = f"{table} WHERE allocation_id = {old.pk}"
        return f"INSERT INTO {table} ({', '.join(columns)}) SELECT {values} FROM {source}"

    with connection.cursor() as cursor:
        cursor.execute(copy(AllocatedLot))
        cursor.execute(copy(Coverage))
        cursor.execute(copy(AllocationLine, source_id=_new_source(old, new)))


def _new_source(old: Allocation, new: Allocation) -> str:
    """SQL for the id that an old line's lot has in the new version."""
    if connection.vendor != "postgresql":
        table = AllocatedLot._meta.db_table
        lot = f"SELECT lot_id FROM {table} WHERE id = source_id"
        return f"(SELECT id FROM {table} WHERE allocation_id = {new.pk} AND lot_id = ({lot}))"
    # An array is quicker, and needs no statistics of rows that are a moment old.
    new_ids = dict(new.lots.values_list("lot", "pk"))
    by_old = {pk: new_ids[lot] for pk, lot in old.lots.values_list("pk", "lot")}
    span = range(min(by_old, default=0), max(by_old, default=0) + 1)
    ids = ",".join(str(by_old.get(pk, 0)) for pk in span)
    return f"('{{{ids}}}'::bigint[])[source_id - {span.start - 1}]"


def _copied_ids(model: type[Model], new: Allocation, contracts: list[int]) -> list[int]:
    if connection.vendor != "postgresql":
        rows = model._base_manager.filter(allocation=new, contract__in=contracts)
        return list(rows.values_list("pk", flat=True))
    # One by one, because without statistics of the new rows PostgreSQL would read them all.
    with connection.cursor() as cursor:
        cursor.execute(
            f"""SELECT own.id FROM unnest(%s::bigint[]) AS c (id), LATERAL (
                SELECT id FROM {model._meta.db_table}
                WHERE allocation_id = %s AND contract_id = c.id OFFSET 0) AS own""",
            [contracts, new.pk],
        )
        return [pk for (pk,) in cursor]


def _regrouped(previous: Allocation, demand: Demand) -> Iterator[int]:
    """Those that are or were in several groups, or whose designations put them in another."""
    plans = Counter(group.plan for group in demand.groups)
    divided = [plan for plan, groups in plans.items() if groups > 1]
    numbers: dict[int, list[str]] = defaultdict(list)
    for number, group in enumerate(demand.groups):
        for contract in group.contracts if group.plan in divided else ():
            numbers[contract].append(str(number))
    rows = previous.coverages.filter(plan__in=divided).values_list("contract", "demand")
    for contract, by_number in rows.iterator(CHUNK):
        if len(by_number) > 1 or list(by_number) != numbers[contract]:
            yield contract
