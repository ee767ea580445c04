"""What postings do to periods that were billed before, and how large that is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date

from hikaseki.billing.rules.lines import Line
from hikaseki.billing.rules.postings import Posting


@dataclass(frozen=True)
class CorrectionSize:
    periods: int = 0
    # The sum of each period's difference, ignoring sign.
    gross_sen: int = 0
    net_sen: int = 0

    @classmethod
    def of(cls, differences_sen: Iterable[int]) -> "CorrectionSize":
        differences = list(differences_sen)
        return cls(len(differences), sum(map(abs, differences)), sum(differences))

    def __add__(self, other: "CorrectionSize") -> "CorrectionSize":
        return CorrectionSize(
            self.periods + other.periods,
            self.gross_sen + other.gross_sen,
            self.net_sen + other.net_sen,
        )


@dataclass(eq=False)
class CorrectedPeriod:
    """A contract's billing period: its reversals, and the charges that take their place."""

    contract_id: int
    cycle: date
    postings: list[Posting] = field(default_factory=list)

    @property
    def difference_sen(self) -> int:
        return sum(posting.line.amount_sen for posting in self.postings)

    @property
    def is_migrated(self) -> bool:
        """The old system billed it, so no run's money changes."""
        return all(posting.line.is_migrated for posting in self.postings)

    @property
    def first_day(self) -> date:
        return min(posting.line.first_day for posting in self.postings)

    @property
    def last_day(self) -> date:
        return max(posting.line.last_day for posting in self.postings)


def corrected_periods(postings: Sequence[Posting]) -> list[CorrectedPeriod]:
    """Groups one site's postings. A first charge that replaces nothing is no correction."""
    periods: dict[tuple[int, date], CorrectedPeriod] = {}
    reversals = [posting for posting in postings if posting.is_reversal]
    for posting in postings:
        replaced = posting if posting.is_reversal else _replaced_by(posting, reversals)
        if replaced or posting.sequence:
            key = (posting.contract_id, (replaced or posting).line.cycle)
            periods.setdefault(key, CorrectedPeriod(*key)).postings.append(posting)
    return list(periods.values())


def days_shared(one: Line, other: Line) -> int:
    days = (min(one.last_day, other.last_day) - max(one.first_day, other.first_day)).days + 1
    return max(days, 0)


def _replaced_by(charge: Posting, reversals: Sequence[Posting]) -> Posting | None:
    """The reversal of its own chain, or else the contract's that shares most days with it."""
    line = charge.line
    return max(
        (r for r in reversals if r.contract_id == charge.contract_id and days_shared(r.line, line)),
        key=lambda r: (r.line.first_day == line.first_day, days_shared(r.line, line)),
        default=None,
    )
