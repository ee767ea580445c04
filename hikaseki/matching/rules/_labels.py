"""Which half hour a file's label stands for, which only all its labels together can tell."""

from collections.abc import Collection, Mapping
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from hikaseki.matching.rules._slots import SLOTS_A_DAY

_HOURS = 24


class LabelForm(IntEnum):
    # 0:30. The value counts half hours from midnight, up to 48 for 24:00.
    CLOCK = 0
    # 0:00-0:30. The value is the slot.
    SPAN = 1
    # A bare whole number: the 1st to 48th half hour, 130 for 1:30, or Excel's 0 and 1.
    NUMBER = 2
    # A moment before 24:00, as Excel leaves both an end of 24:00 and the next day's start.
    ALMOST_MIDNIGHT = 3


class TimeLabel(NamedTuple):
    form: LabelForm
    value: int


class Edge(Enum):
    """The end of a half hour by which clock times name it."""

    START = 0
    END = 1


class LabelDoubt(Enum):
    HOURLY = auto()
    TOO_FINE = auto()
    BOTH_EDGES = auto()
    NO_EDGE = auto()
    UNKNOWN_NUMBERS = auto()


class UnclearLabels(ValueError):
    def __init__(self, doubt: LabelDoubt) -> None:
        self.doubt = doubt


DAY_START, DAY_END = TimeLabel(LabelForm.CLOCK, 0), TimeLabel(LabelForm.CLOCK, SLOTS_A_DAY)


def without_numbers(
    labels: Collection[TimeLabel], *, counts_slots: bool
) -> dict[TimeLabel, TimeLabel]:
    """Each label as a time or a span. `counts_slots` is whether the header says it numbers them."""
    numbers = {label.value for label in labels if label.form is LabelForm.NUMBER}
    meanings = _numbers_read(numbers, len(numbers) < len(labels), counts_slots) if numbers else {}
    return {
        label: meanings[label.value] if label.form is LabelForm.NUMBER else label
        for label in labels
    }


def _numbers_read(numbers: set[int], has_others: bool, counts_slots: bool) -> dict[int, TimeLabel]:
    first, last = min(numbers), max(numbers)
    if has_others and last <= 1:
        return {0: DAY_START, 1: DAY_END}
    if (has_others or last >= 100) and all(n % 100 in (0, 30) for n in numbers):
        return {n: TimeLabel(LabelForm.CLOCK, n // 100 * 2 + n % 100 // 30) for n in numbers}
    if len(numbers) == _HOURS and last <= _HOURS:
        raise UnclearLabels(LabelDoubt.HOURLY)
    if len(numbers) > SLOTS_A_DAY + 1:
        raise UnclearLabels(LabelDoubt.TOO_FINE)
    if (first, last) == (0, SLOTS_A_DAY - 1):
        return {n: TimeLabel(LabelForm.SPAN, n) for n in numbers}
    if first and last <= SLOTS_A_DAY and (counts_slots or last > _HOURS) and not has_others:
        return {n: TimeLabel(LabelForm.SPAN, n - 1) for n in numbers}
    raise UnclearLabels(LabelDoubt.UNKNOWN_NUMBERS)


def edge_of(
    labels: Collection[TimeLabel],
    extents: Collection[tuple[int, int]],
    *,
    stated: Edge | None = None,
    usual: Edge | None = None,
) -> Edge:
    """Whether clock times are starts or ends.

    `extents` are each owner's first and last label, in half hours from some midnight. `stated`
    is what the header says outright, and `usual` what holds where the times show nothing.
    """
    if DAY_END in labels and (DAY_START in labels or stated is Edge.START):
        raise UnclearLabels(LabelDoubt.BOTH_EDGES)
    if stated or DAY_END in labels:
        return stated or Edge.END
    times = {(first % SLOTS_A_DAY, last % SLOTS_A_DAY) for first, last in extents}
    # Whole days run from 0:00 to 23:30 by their starts, and from 0:30 to 0:00 by their ends.
    if (1, 0) in times and len(labels) >= SLOTS_A_DAY:
        if (0, SLOTS_A_DAY - 1) in times:
            raise UnclearLabels(LabelDoubt.BOTH_EDGES)
        return Edge.END
    if DAY_START in labels:
        if any(first == 0 for first, _last in times):
            return Edge.START
    elif len(labels) == SLOTS_A_DAY - 1 and any(b - a > SLOTS_A_DAY for a, b in extents):
        # Day after day lacks one half hour, which may be its first or its last.
        raise UnclearLabels(LabelDoubt.NO_EDGE)
    if usual is None:
        raise UnclearLabels(LabelDoubt.NO_EDGE)
    return usual


def slots_of(meanings: Mapping[TimeLabel, TimeLabel], edge: Edge) -> dict[TimeLabel, int]:
    """Each label's slot. An end of 0:00 is -1, the last of the day before."""
    return {
        label: meant.value - (0 if meant.form is LabelForm.SPAN else edge.value)
        for label, meant in meanings.items()
    }


def has_clock_times(labels: Collection[TimeLabel]) -> bool:
    return any(label.form is not LabelForm.SPAN for label in labels)


def clock_of(half_hours: int) -> str:
    return f"{half_hours // 2}:{half_hours % 2 * 30:02}"


def span_of(slot: int) -> str:
    return f"{clock_of(slot)}-{clock_of(slot + 1)}"
