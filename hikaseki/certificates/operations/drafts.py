"""Writing a solution as a draft's rows, and removing them again."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from django.db import connection

from hikaseki.certificates.models import (
    AllocatedLot,
    Allocation,
    AllocationGroup,
    AllocationLine,
    Coverage,
    PlanCertificateUse,
)
from hikaseki.certificates.queries.demand import CHUNK, Demand
from hikaseki.certificates.queries.stock import LotFacts
from hikaseki.certificates.rules._groups_and_pools import Group, Holdings
from hikaseki.certificates.rules._lot_table import LotTable
from hikaseki.certificates.rules.ledger import COVERED_FIELDS, covered, fingerprint, lines_of
from hikaseki.certificates.rules.promises import Promise
from hikaseki.certificates.rules.solver import Solution, _kwh_by_plan
from hikaseki.core.bulk import insert_rows

_COVERAGE_FACTS = ("allocation", "contract", "customer", "plan", "demand", "split", "fingerprint")


class DraftRows:
    def __init__(self, *, demand: Demand, facts: list[LotFacts], solution: Solution) -> None:
        self._demand, self._facts, self._solution = demand, facts, solution
        # Of each contract to be written: plan, green kWh, and `Coverage.demand` without braces.
        self._contracts: dict[int, tuple[int, int, str]] = {}
        for number, group in enumerate(demand.groups):
            for contract, kwh in self._members(group):
                text = f'"{number}":{kwh}'
                if known := self._contracts.get(contract):
                    kwh, text = kwh + known[1], f"{known[2]},{text}"
                self._contracts[contract] = group.plan, kwh, text
        self._by_plan = _kwh_by_plan(solution, demand.groups)
        self._shares = self._written(solution.by_contract)
        self._contract_count = len({*chain.from_iterable(each.contracts for each in demand.groups)})
        self._order = sorted(self._contracts)
        lots = {share[0] for own in self._shares.values() for share in own}
        texts = {lot: facts[lot].as_told for lot in lots}
        self._fingerprints = {
            contract: fingerprint(kwh, lines_of(self._shares.get(contract, ())), texts)
            for contract, (_plan, kwh, _text) in self._contracts.items()
        }

    def changed_from(self, previous: Allocation) -> int:
        """How many contracts have another result, or are in only one of the two."""
        same = gone = 0
        for contract, old in self._replaced(previous):
            same += self._fingerprints.get(contract) == old
            gone += contract not in self._fingerprints
        return len(self._fingerprints) - same + gone

    def has_groups_of(self, previous: Allocation) -> bool:
        stored = previous.groups.order_by("number").values_list("plan", "promise", "green_kwh")
        return [(plan, Promise.from_json(promise), kwh) for plan, promise, kwh in stored] == [
            (group.plan, group.promise, sum(group.kwh)) for group in self._demand.groups
        ]

    def taken_back(self, held: Holdings) -> int:
        """kWh that a contract had of a lot and has no longer."""
        total = 0
        for contract, lots in self._written(held).items():
            lost: dict[int, int] = {}
            for lot, kwh in lots:
                lost[lot] = lost.get(lot, 0) + kwh
            for lot, _standing, kwh in self._shares.get(contract, ()):
                if lot in lost:
                    lost[lot] = max(lost[lot] - kwh, 0)
            total += sum(lost.values())
        return total

    def save(self, allocation: Allocation) -> None:
        groups = [
            AllocationGroup(
                allocation=allocation,
                number=number,
                plan_id=group.plan,
                promise=group.promise.to_json(),
                contract_count=len(group.contracts),
                **dict(zip(COVERED_FIELDS, covered(sum(group.kwh), kwh_in), strict=True)),
            )
            for number, (group, kwh_in) in enumerate(
                zip(self._demand.groups, self._solution.by_group, strict=True)
            )
        ]
        for field in COVERED_FIELDS:
            setattr(allocation, field, sum(getattr(group, field) for group in groups))
        allocation.contract_count = self._contract_count
        allocation.save()
        AllocationGroup.objects.bulk_create(groups)
        self._insert_contracts(allocation, self._save_lots(allocation))

    def _members(self, group: Group) -> Iterable[tuple[int, int]]:
        """The contracts of it that are written, and their kWh."""
        return zip(group.contracts, group.kwh, strict=True)

    def _written(self, rows: Mapping[int, Sequence[Any]]) -> Mapping[int, Sequence[Any]]:
        return rows.rows if isinstance(rows, LotTable) else rows

    def _replaced(self, previous: Allocation) -> Iterator[tuple[int, int]]:
        """Its fingerprints of the contracts that are written."""
        return previous.coverages.values_list("contract", "fingerprint").iterator(CHUNK)

    def _insert_contracts(self, allocation: Allocation, source_of: Mapping[int, int]) -> None:
        insert_rows(Coverage, (*_COVERAGE_FACTS, *COVERED_FIELDS), self._coverages(allocation.pk))
        insert_rows(
            AllocationLine,
            ("allocation", "contract", "source", "tier", "kwh", "named_kwh"),
            (
                (allocation.pk, contract, source_of[lot], tier, kwh, named)
                for contract in self._order
                for lot, tier, kwh, named in lines_of(self._shares.get(contract, ()))
            ),
        )

    def _save_lots(self, allocation: Allocation) -> dict[int, int]:
        """Gives the id of each lot's copy, by its place in the stock."""
        used = sum(self._by_plan.values(), Counter[int]())
        self._insert_lots(allocation, used)
        copies = dict(allocation.lots.values_list("lot", "pk"))
        source_of = {lot: copies[self._facts[lot].lot_id] for lot in used}
        insert_rows(
            PlanCertificateUse,
            ("allocation", "plan", "source", "kwh"),
            (
                (allocation.pk, plan, source_of[lot], kwh)
                for plan, of_plan in self._by_plan.items()
                for lot, kwh in of_plan.items()
            ),
        )
        return source_of

    def _insert_lots(self, allocation: Allocation, used: Mapping[int, int]) -> None:
        insert_rows(
            AllocatedLot,
            ("allocation", *LotFacts._fields, "kwh"),
            ((allocation.pk, *self._facts[lot], used[lot]) for lot in sorted(used)),
        )

    def _splits(self) -> dict[int, str]:
        number_of = {(each.plan, each.promise): n for n, each in enumerate(self._demand.groups)}
        rows: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        for (contract, promise), lots in self._solution.splits.items():
            if written := self._contracts.get(contract):
                number = number_of[written[0], promise]
                rows[contract] += [(number, self._facts[lot].lot_id, kwh) for lot, kwh in lots]
        return {contract: json.dumps(split) for contract, split in rows.items()}

    def _coverages(self, allocation: int) -> Iterator[tuple[Any, ...]]:
        splits = self._splits()
        for contract in self._order:
            plan, green_kwh, demand = self._contracts[contract]
            kwh_in = [0, 0, 0, 0]
            for _lot, standing, kwh in self._shares.get(contract, ()):
                kwh_in[standing] += kwh
            keys = (allocation, contract, self._demand.customer_of[contract], plan)
            details = (f"{{{demand}}}", splits.get(contract), self._fingerprints[contract])
            yield (*keys, *details, *covered(green_kwh, kwh_in))


def delete_draft(draft: Allocation) -> None:
    """Deletes a draft and its rows, in SQL because their models refuse, as issued records do."""
    if not draft.is_draft:
        raise ValueError("Only a draft can be deleted")
    with connection.cursor() as cursor:
        for model in (AllocationLine, Coverage, PlanCertificateUse, AllocatedLot, AllocationGroup):
            table = connection.ops.quote_name(model._meta.db_table)
            cursor.execute(f"DELETE FROM {table} WHERE allocation_id = %s", [draft.pk])
    draft.delete()
