"""From a file's parked figures to stored months, and to the report of what changed."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from django.utils.translation import gettext as _

from hikaseki.core import formats
from hikaseki.core.bulk import chunked
from hikaseki.core.imports.report import Effect, Report
from hikaseki.core.locks import Lock, lock
from hikaseki.core.periods import Month, Period
from hikaseki.matching._arrays import MONTHS_A_WRITE, MonthKey, Overlay, Wh, overlay_months
from hikaseki.matching._intake import FIGURE_WIDTH, FigureSpool
from hikaseki.matching.models import MonthOfHalfHours, SiteMonth
from hikaseki.matching.queries._disagreements import disagreement_count
from hikaseki.matching.rules._labels import LabelDoubt, UnclearLabels
from hikaseki.matching.rules._slots import MISSING, SLOTS_A_DAY, slots_in

# So many times of day, none of them half an hour from another, are no accident.
_FEWEST_HOURLY_TIMES = 12
# Of an owner as the file names it: its day, its slot, its row, and its Wh before and after.
Example = Callable[[str, date, int, int, int, int], None]


class GivenMonth(NamedTuple):
    """What a file gives for a month, and in which row. `name` is the owner as it is written."""

    name: str
    key: MonthKey
    wh: Wh
    rows: Wh


@dataclass
class MonthSaver:
    """`slots` gives each of the spool's labels its slot, in their order."""

    model: type[MonthOfHalfHours]
    spool: FigureSpool
    slots: Sequence[int]
    report: Report
    # Told of a row, the earlier one for its half hour, and whether they agree. Without it, the
    # later row is a correction.
    on_repeat: Callable[[int, int, bool], None] | None = None
    example: Example | None = None
    counts: Counter[Effect] = field(default_factory=Counter)
    blank_count: int = 0
    # By owner, the days from its first figure to its last.
    days: dict[Any, Period] = field(default_factory=dict)

    def save(self, owners: Mapping[str, Any], progress: Callable[[float], None] | None) -> None:
        """`owners` gives the stored key of each owner that is to be kept."""
        lock(Lock.CONTRACTS)
        for chunk in chunked(self._months(owners), MONTHS_A_WRITE):
            if not self.report.problems:
                overlays = overlay_months(self.model, {given.key: given.wh for given in chunk})
                for given, overlay in zip(chunk, overlays, strict=True):
                    self._count(given, overlay)
            if progress:
                progress(len(self.days) / len(owners))

    def _months(self, owners: Mapping[str, Any]) -> Iterator[GivenMonth]:
        slots = np.array(self.slots)
        for name, packed in self.spool.by_owner():
            ordinals, codes, wh, rows = np.frombuffer(packed, np.int64).reshape(-1, FIGURE_WIDTH).T
            places = ordinals * SLOTS_A_DAY + slots[codes]
            times = np.flatnonzero(np.bincount(places % SLOTS_A_DAY))
            if len(times) >= _FEWEST_HOURLY_TIMES and not (np.diff(times) % 2).any():
                raise UnclearLabels(LabelDoubt.HOURLY)
            known = np.flatnonzero(wh != MISSING)
            self.blank_count += len(wh) - len(known)
            if name in owners and len(known):
                order = known[np.argsort(places[known], kind="stable")]
                order = order[self._single(places[order], wh[order], rows[order])]
                yield from self._split(name, owners[name], places[order], wh[order], rows[order])

    def _single(self, places: Wh, wh: Wh, rows: Wh) -> Any:
        """Which of the sorted figures to keep, so that each half hour has one."""
        repeats = places[1:] == places[:-1]
        if self.on_repeat is None:
            return np.append(~repeats, True)
        later = np.flatnonzero(repeats) + 1
        first = np.searchsorted(places, places[later])
        # A row of 48 is told of once, and agrees only if all its figures do.
        agrees: dict[tuple[int, int], bool] = {}
        pairs = zip(rows[later].tolist(), rows[first].tolist(), strict=True)
        for pair, is_same in zip(pairs, (wh[later] == wh[first]).tolist(), strict=True):
            agrees[pair] = is_same and agrees.get(pair, True)
        for pair, is_same in agrees.items():
            self.on_repeat(*pair, is_same)
        return np.append(True, ~repeats)

    def _split(self, name: str, owner: Any, places: Wh, wh: Wh, rows: Wh) -> Iterator[GivenMonth]:
        first_day, last_day = (date.fromordinal(places[at] // SLOTS_A_DAY) for at in (0, -1))
        self.days[owner] = Period.inclusive(first_day, last_day)
        start = 0
        while start < len(places):
            day = Month.of(date.fromordinal(places[start] // SLOTS_A_DAY)).first_day
            zero, length = day.toordinal() * SLOTS_A_DAY, slots_in(day)
            end = int(np.searchsorted(places, zero + length))
            month = np.full((2, length), MISSING, np.int64)
            month[:, places[start:end] - zero] = wh[start:end], rows[start:end]
            yield GivenMonth(name, (owner, day), *month)
            start = end

    def _count(self, given: GivenMonth, overlay: Overlay) -> None:
        is_given, was_known = given.wh != MISSING, overlay.before != MISSING
        differs = overlay.before != overlay.after
        for effect, chosen in (
            (Effect.NEW, differs & ~was_known),
            (Effect.CHANGED, differs & was_known),
            (Effect.UNCHANGED, is_given & ~differs),
        ):
            self.counts[effect] += int(np.count_nonzero(chosen))
            room = self.report.example_limit - len(self.report.examples[effect])
            if not (self.example and room > 0):
                continue
            for at in np.flatnonzero(chosen)[:room].tolist():
                day = given.key[1].replace(day=at // SLOTS_A_DAY + 1)
                figures = (int(each[at]) for each in (given.rows, overlay.before, overlay.after))
                self.example(given.name, day, at % SLOTS_A_DAY, *figures)


def save_beside_readings(spool: FigureSpool, site_ids: Mapping[str, int], report: Report) -> None:
    """Keeps a message's half hours in an import whose counts are of readings."""
    saver = MonthSaver(SiteMonth, spool, range(SLOTS_A_DAY), report)
    saver.save(site_ids, None)
    if saver.days:
        counts = {effect.value: formats.number(saver.counts[effect]) for effect in Effect}
        message = _(
            "Half hours of sites that keep them: new %(new)s, changed %(changed)s, unchanged "
            "%(unchanged)s."
        )
        report.remark(message % counts)
        tell_of_disagreements(saver.days, report)


def tell_of_disagreements(days: Mapping[int, Period], report: Report) -> None:
    if not report.problems and (count := disagreement_count(days)):
        message = _(
            "Readings that differ from the sum of their half hours: %(count)s. See “Differences "
            "from readings”. Charges follow the readings."
        )
        report.remark(message % {"count": formats.number(count)})
