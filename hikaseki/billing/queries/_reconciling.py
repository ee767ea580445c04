"""Comparing another system's charges with what the rules give. Nothing is written."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import IO, Any, NamedTuple

from django.db.models import Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from hikaseki.billing.models import Hold
from hikaseki.billing.queries._priced import priced_lines, rates_without_go_live
from hikaseki.billing.resources._old_charges import old_charge_rows
from hikaseki.billing.rules._differences import DifferenceCause, Explanation, explanations
from hikaseki.billing.rules.inputs import OptionInputs
from hikaseki.billing.rules.lines import HeldLine, Line, Metered
from hikaseki.contracts.models import Contract
from hikaseki.core.bulk import chunked
from hikaseki.core.exact import SEN_PER_YEN, whole, yen_from_sen
from hikaseki.core.imports.rows import Row
from hikaseki.core.imports.spool import RowSpool
from hikaseki.core.progress import Progress

HEADERS = ("契約番号", "開始日", "旧システムの金額", "計算した金額", "推定原因")
CAUSES = {
    DifferenceCause.ROUNDING: gettext_lazy("Rounded differently"),
    DifferenceCause.REPEATED: gettext_lazy("In the file more than once"),
    DifferenceCause.TAX: gettext_lazy("Consumption tax differs"),
    DifferenceCause.LOSS_RATE: gettext_lazy("The loss rate differs"),
    DifferenceCause.TRADING_FEE: gettext_lazy("The trading fee is left out"),
    DifferenceCause.VOLUME_TERMS: gettext_lazy("A ratio, minimum or share of days is not applied"),
    DifferenceCause.PRICE: gettext_lazy("The unit price differs"),
    DifferenceCause.KWH: gettext_lazy("The kWh differ"),
    DifferenceCause.UNEXPLAINED: gettext_lazy("No single cause; check the kWh and the price"),
    DifferenceCause.NOT_BILLED_THERE: gettext_lazy("The old system has no charge"),
    DifferenceCause.NO_CONTRACT: gettext_lazy("There is no such contract here"),
    DifferenceCause.NO_READING: gettext_lazy("There is no reading here"),
    DifferenceCause.NOT_COVERED: gettext_lazy("The option does not apply on these days"),
    DifferenceCause.OTHER_START: gettext_lazy("The period starts on another day here"),
    DifferenceCause.HELD: gettext_lazy("It cannot be priced here"),
}
_CHUNK_CONTRACTS = 1000


class ChargeDifference(NamedTuple):
    number: str
    first_day: date
    # None where that side has no amount.
    theirs_sen: int | None
    ours_sen: int | None
    why: list[Explanation]

    @property
    def cause(self) -> str:
        return _(" or ").join(
            f"{CAUSES[cause]} ({detail})" if detail else str(CAUSES[cause])
            for cause, detail in self.why
        )

    def cells(self) -> list[Any]:
        amounts = (sen if sen is None else yen_from_sen(sen) for sen in self[2:4])
        return [self.number, self.first_day, *amounts, self.cause]


class ChargeComparison:
    """One file's comparison. The file waits on disk, so its size and order do not matter."""

    def __init__(self, *, is_complete: bool = False) -> None:
        """A complete file has every charge that starts within its days, so any other differs."""
        self.is_complete, self.row_count = is_complete, 0
        self.first_day, self.last_day = date.max, date.min
        self.what_was_read: list[str] = []
        self._rates, self._spool = rates_without_go_live(), RowSpool(("number", "day"))

    def read(self, file: IO[bytes], name: str) -> None:
        self._spool.fill(map(self._counted, old_charge_rows(file, name, self.what_was_read)))

    def close(self) -> None:
        self._spool.close()

    def differences(self, progress: Progress | None = None) -> Iterator[ChargeDifference]:
        spool, done = self._spool, 0
        for groups in chunked(spool.groups("number"), _CHUNK_CONTRACTS):
            yield from self._compare({rows[0]["number"]: rows for rows in groups})
            done += sum(map(len, groups))
            if progress:
                progress(done, self.row_count)
        if self.is_complete:
            absent = (each for each in self._in_force() if not spool._has("number", each))
            for numbers in chunked(absent, _CHUNK_CONTRACTS):
                yield from self._compare(dict.fromkeys(numbers, ()))

    def _counted(self, row: Row) -> Row:
        day = row["first_day"]
        self.row_count += 1
        self.first_day, self.last_day = min(self.first_day, day), max(self.last_day, day)
        row["day"] = day.isoformat()
        return row

    def _in_force(self) -> Iterator[str]:
        contracts = Contract.objects.filter(
            Q(last_day=None) | Q(last_day__gte=self.first_day), first_day__lte=self.last_day
        )
        return contracts.order_by("number").values_list("number", flat=True).iterator()

    def _compare(self, rows_of: dict[str, Sequence[Row]]) -> Iterator[ChargeDifference]:
        known = Contract.objects.filter(number__in=rows_of).values_list("number", "pk", "site")
        ids = {number: pk for number, pk, _site in known}
        priced = priced_lines({site: self.first_day for _number, _pk, site in known}, self._rates)
        for number, rows in rows_of.items():
            by_day = defaultdict(list)
            for row in rows:
                by_day[row["first_day"]].append(row)
            lines, readings = priced.get(ids.get(number, 0), ([], []))
            matched = defaultdict(list)
            for line in lines:
                matched[_their_day(line, readings, by_day)].append(line)
            days = set(by_day)
            if self.is_complete:
                days.update(day for day in matched if self.first_day <= day <= self.last_day)
            for day in sorted(days):
                theirs = sum(int(row["yen"] * SEN_PER_YEN) for row in by_day[day])
                if matched[day]:
                    ours, why = _compared(theirs, by_day[day], matched[day])
                elif theirs:
                    ours, why = None, [_why_none(day, number in ids, lines, readings)]
                else:
                    continue
                if why:
                    yield ChargeDifference(number, day, theirs if by_day[day] else None, ours, why)


def _their_day(line: Line | HeldLine, readings: list[Metered], theirs: dict[date, Any]) -> date:
    """They may date a charge from its reading's start, and not split it where the terms change."""
    reading = next(each for each in readings if each.last_day >= line.first_day)
    return max(
        (day for day in theirs if reading.first_day <= day <= line.first_day),
        default=line.first_day,
    )


def _compared(
    theirs: int, rows: list[Row], matched: list[Line | HeldLine]
) -> tuple[int | None, list[Explanation]]:
    """Our amount, and why theirs differs if it does."""
    lines = [line for line in matched if isinstance(line, Line)]
    if held := next((line for line in matched if isinstance(line, HeldLine)), None):
        message = Hold(reason=held.reason, needed_for=held.needed_for).message
        return None, [Explanation(DifferenceCause.HELD, message)]
    ours = sum(line.amount_sen for line in lines)
    if theirs == ours:
        return ours, []
    if len(rows) > 1 and len({row["yen"] for row in rows}) == 1:
        return ours, [Explanation(DifferenceCause.REPEATED)]
    inputs = [OptionInputs.from_stored(json.loads(line.inputs)) for line in lines]
    stated = rows[0].get("kwh") if len(rows) == 1 else None
    their_kwh = None if stated is None else whole(abs(stated))
    return ours, explanations(theirs, ours, inputs, their_kwh=their_kwh)


def _why_none(
    day: date, has_contract: bool, lines: list[Line | HeldLine], readings: list[Metered]
) -> Explanation:
    if not has_contract:
        return Explanation(DifferenceCause.NO_CONTRACT)
    if line := next((each for each in lines if each.first_day <= day <= each.last_day), None):
        return Explanation(DifferenceCause.OTHER_START, str(line.first_day))
    is_read = any(each.first_day <= day <= each.last_day for each in readings)
    return Explanation(DifferenceCause.NOT_COVERED if is_read else DifferenceCause.NO_READING)
