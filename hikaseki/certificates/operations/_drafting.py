"""What a new version of a year is made from, and its solution. Nothing here writes."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from hashlib import sha256

from hikaseki.certificates.models import Allocation
from hikaseki.certificates.queries._commitments import commitments_of, holdings_at_expiry
from hikaseki.certificates.queries._summed_demand import SummedPromises
from hikaseki.certificates.queries.demand import Demand, _grouped
from hikaseki.certificates.queries.stock import Inventory, _held_lots, inventory, splits
from hikaseki.certificates.rules._groups_and_pools import Holdings
from hikaseki.certificates.rules._lot_table import LotTable
from hikaseki.certificates.rules._reallocation import keepable, reallocate
from hikaseki.certificates.rules.solver import Solution, _solve
from hikaseki.contracts.models import Holder


@dataclass(kw_only=True)
class Drafting:
    """Each part is read when it is first needed, and only once."""

    holder: Holder
    year: int
    as_of: date
    made_on: date | None
    rebalance: bool
    current: Allocation | None
    # As `charged_since` gives it.
    charged: set[int] | None
    through_run: int
    commitments_stamp: str

    @cached_property
    def demand(self) -> Demand:
        promises = SummedPromises(holder=self.holder, year=self.year)
        parts = promises.billed_in_columns(self.current, self.charged, through_run=self.through_run)
        return _grouped(parts, self.holder)

    @cached_property
    def lots(self) -> Inventory:
        return inventory(
            holder=self.holder,
            year=self.year,
            as_of=self.as_of,
            current=self.current,
            made_on=self.made_on,
        )

    @cached_property
    def held(self) -> Holdings:
        return _held_lots(self.current, self.lots.facts)

    @cached_property
    def digest(self) -> str:
        """Equal for two drafts that would say the same of the same demand."""
        constraints = filter(None, (self.commitments_stamp, sorted(self._at_expiry)))
        digest = sha256()
        for each in (*self.lots.stock, *self.lots.facts, *constraints):
            digest.update(repr(each).encode())
        return digest.hexdigest()

    @cached_property
    def solution(self) -> Solution:
        groups, (stock, facts), current = self.demand.groups, self.lots, self.current
        may_keep = keepable(groups, stock, self.held, self._at_expiry)
        parts = splits(allocation=current, facts=facts)
        if bound := current and commitments_of(current, facts=facts, rebalance=self.rebalance):
            new = reallocate(groups, stock, self.held, parts, may_keep=may_keep, commitments=bound)
            # Or each step that compares or adds up its shares would make the table anew.
            return replace(new, by_contract=LotTable.of(new.by_contract))
        return _solve(groups, stock, may_keep, parts)

    @cached_property
    def _at_expiry(self) -> dict[int, Counter[int]]:
        return holdings_at_expiry(self.current, lots=self.lots, as_of=self.as_of)
