"""Changing some figures of a contract's terms from a day, among versions that already exist.

A timeline maps each version's first day to its figures. A new figure runs on through later
versions, until one that set that figure itself.
"""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

Figures = dict[str, Any]
Timeline = dict[date, Figures]


def figures_on(timeline: Timeline, day: date) -> Figures:
    """The earliest version also covers any day before it."""
    return timeline[max((start for start in timeline if start <= day), default=min(timeline))]


def own_figures(timeline: Timeline, day: date, names: Collection[str]) -> Figures:
    """Those of the named figures that a version starting on `day` does not inherit."""
    inherited = _figures_before(timeline, day)
    if inherited is None:
        return {name: figures_on(timeline, day)[name] for name in names}
    figures = timeline.get(day, inherited)
    return {name: figures[name] for name in names if figures[name] != inherited[name]}


def amended(
    timeline: Timeline,
    day: date,
    changes: Figures,
    settled: Mapping[date, Collection[str]] | None = None,
) -> Timeline:
    """`settled` names figures agreed for a later day, which stay even if they changed nothing."""
    result = {start: dict(figures) for start, figures in timeline.items()}
    before = figures_on(timeline, day)
    result[day] = {**before, **changes}
    later = sorted(start for start in timeline if start > day)
    for name, value in changes.items():
        for start in later:
            if timeline[start][name] != before[name] or name in (settled or {}).get(start, ()):
                break
            result[start][name] = value
    return result


def reverted(
    timeline: Timeline,
    day: date,
    names: Collection[str],
    replaced: Figures,
    settled: Mapping[date, Collection[str]] | None = None,
) -> Timeline:
    """Undoes `amended`. `replaced` is what `own_figures` gave just before it."""
    inherited = _figures_before(timeline, day)
    former = {**(inherited or figures_on(timeline, day)), **replaced}
    result = amended(timeline, day, {name: former[name] for name in names}, settled)
    if result[day] == inherited and day not in (settled or {}):
        del result[day]
    return result


def _figures_before(timeline: Timeline, day: date) -> Figures | None:
    earlier = [start for start in timeline if start < day]
    return timeline[max(earlier)] if earlier else None
