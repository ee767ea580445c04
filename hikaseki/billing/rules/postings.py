"""What to write so that the ledger says what is due. Nothing in it is ever edited."""

from typing import NamedTuple

from hikaseki.billing.rules.lines import Line


class ChainEnd(NamedTuple):
    """The latest entry of a chain: charge, reversal, charge, and so on."""

    id: int
    sequence: int
    line: Line

    @property
    def is_live(self) -> bool:
        return self.sequence % 2 == 0


class Posting(NamedTuple):
    contract_id: int
    customer_id: int
    plan_id: int
    sequence: int
    is_reversal: bool
    # None for a chain's first charge, and for one that follows a reversal not yet written.
    previous_id: int | None
    line: Line


def postings(
    owner: tuple[int, int, int], latest: ChainEnd | None, due: Line | None
) -> list[Posting]:
    """What brings a chain to the line due. `owner` is the ids of contract, customer and plan."""
    if latest is None:
        return [Posting(*owner, 0, False, None, due)] if due else []
    if not latest.is_live:
        return [Posting(*owner, latest.sequence + 1, False, latest.id, due)] if due else []
    if due and (due[:-1] == latest.line[:-1] or _differs_only_in_day_read(due, latest.line)):
        return []
    reversal = Posting(*owner, latest.sequence + 1, True, latest.id, latest.line.reversed())
    return [reversal, Posting(*owner, latest.sequence + 2, False, None, due)] if due else [reversal]


def _differs_only_in_day_read(due: Line, billed: Line) -> bool:
    """As when the main contract's end is recorded after its final reading was billed."""
    return due._replace(read_on=billed.read_on)[:-1] == billed[:-1]


# Released name.
Entry = ChainEnd
