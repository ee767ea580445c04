"""Charts drawn on the server, with no script and no inline style. Pages load core/charts.css.

Each one is a figure with a text name and its numbers in a table, so none relies on colour or sight.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import count, cycle
from typing import Any

from django.template.loader import render_to_string
from django.utils.safestring import SafeString

from hikaseki.core import formats
from hikaseki.core._shares import percentages
from hikaseki.core._typing import Translatable

GREEN, BLUE, AMBER, PURPLE, RED, TEAL, BROWN, GREY = PALETTE = (
    "#15803d",
    "#2563eb",
    "#d97706",
    "#7c3aed",
    "#dc2626",
    "#0891b2",
    "#92400e",
    "#94a3b8",
)
_PLOT_HEIGHT = 200
_MOST_GRID_LINES = 5
_MOST_LABELS = 13
# The share of each label's width that its bars fill.
_BAR_SHARE = 0.7


@dataclass(frozen=True)
class Series:
    """One value per label; None where there is no figure."""

    name: Translatable
    values: Sequence[int | Decimal | None]
    colour: str = ""


@dataclass(frozen=True)
class Share:
    name: Translatable
    value: int | Decimal
    colour: str = ""


def bar_chart(
    *,
    title: Translatable,
    labels: Sequence[Translatable],
    series: Sequence[Series],
    unit: str = "kWh",
    stacked: bool = False,
    with_table: bool = True,
    most_labels: int = _MOST_LABELS,
    least_height: float = 0,
) -> SafeString:
    """Bars from zero, side by side or stacked. A negative value shows only in the table.

    Leave the table out only where the page itself lists the same figures. Charts that are to be
    compared share a scale if `least_height` is their tallest bar.
    """
    colours = [one.colour or spare for one, spare in zip(series, cycle(PALETTE))]
    rows = [(label, [one.values[index] for one in series]) for index, label in enumerate(labels)]
    heights = [[max(float(value or 0), 0) for value in values] for _label, values in rows]
    tallest = max((sum(row) if stacked else max(row, default=0) for row in heights), default=0)
    ticks = _ticks(max(tallest, least_height))
    scale = _PLOT_HEIGHT / ticks[-1]
    slot = 100 / max(len(labels), 1)
    width = slot * _BAR_SHARE / (1 if stacked else max(len(series), 1))

    bars = []
    for index, (label, values) in enumerate(rows):
        left, floor = slot * (index + (1 - _BAR_SHARE) / 2), float(_PLOT_HEIGHT)
        for one, colour, value, size in zip(series, colours, values, heights[index], strict=True):
            height = size * scale
            if value and height:
                box = {"x": left, "y": floor - height, "width": width, "height": height}
                tip = f"{label} {one.name}: {formats.number(value)} {unit}"
                bars.append({**_coordinates(**box), "colour": colour, "tip": tip})
            left, floor = (left, floor - height) if stacked else (left + width, floor)

    every = -(-len(labels) // most_labels)
    context = {
        "title": title,
        "unit": unit,
        "legend": list(zip((one.name for one in series), colours, strict=True)),
        "grid": [{"value": tick, **_coordinates(y=_PLOT_HEIGHT - tick * scale)} for tick in ticks],
        "bars": bars,
        "labels": [
            {"text": label, **_coordinates(x=slot * (index + 0.5))}
            for index, label in enumerate(labels)
            if index % every == 0
        ],
        "rows": rows if with_table else [],
    }
    return render_to_string("core/charts/bars.html", context)


def row_chart(
    *, title: Translatable, labels: Sequence[Translatable], series: Sequence[Series]
) -> SafeString:
    """Stacked kWh, lying down to leave room for long labels. The page lists the parts."""
    colours = [one.colour or spare for one, spare in zip(series, cycle(PALETTE))]
    parts = [[max(one.values[index] or 0, 0) for one in series] for index in range(len(labels))]
    scale = 100 / float(max(map(sum, parts), default=0) or 1)
    rows = [
        {
            "label": label,
            "total": sum(values),
            "bars": [
                {
                    **_coordinates(x=float(sum(values[:at])) * scale, width=float(value) * scale),
                    "colour": colours[at],
                    "tip": f"{series[at].name}: {formats.number(value)} kWh",
                }
                for at, value in enumerate(values)
                if value
            ],
        }
        for label, values in zip(labels, parts, strict=True)
    ]
    legend = list(zip((one.name for one in series), colours, strict=True))
    context = {"title": title, "unit": "kWh", "legend": legend, "rows": rows}
    return render_to_string("core/charts/rows.html", context)


def share_chart(*, title: Translatable, shares: Sequence[Share], unit: str = "kWh") -> SafeString:
    """A ring and its table. With the unit "%", the values are shown as the shares themselves."""
    shown = [(share, spare) for share, spare in zip(shares, cycle(PALETTE)) if share.value > 0]
    values = [share.value for share, _spare in shown]
    total = sum(values)
    slices, start = [], 0.0
    for (share, spare), percent in zip(shown, percentages(values), strict=True):
        size = float(share.value * 100 / total)
        slices.append(
            {
                "name": share.name,
                "value": share.value,
                "percent": formats.number(share.value) if unit == "%" else str(percent),
                "colour": share.colour or spare,
                **_coordinates(size=size, rest=100 - size, offset=-start),
            }
        )
        start += size
    context = {"title": title, "unit": unit, "slices": slices, "total": total}
    return render_to_string("core/charts/shares.html", context)


def heat_map(
    *,
    title: Translatable,
    columns: Sequence[Translatable],
    rows: Sequence[tuple[Translatable, Sequence[Decimal | None]]],
) -> SafeString:
    """A table of percentages, cut to whole ones and shaded in fifths. None is left blank."""
    shaded = [
        (label, [None if each is None else (int(each), min(int(each) // 20, 4)) for each in values])
        for label, values in rows
    ]
    context = {"title": title, "columns": columns, "rows": shaded}
    return render_to_string("core/charts/heat.html", context)


def _ticks(tallest: float) -> list[int]:
    """Round values from zero to the first that is not below the tallest bar."""
    steps = (digit * 10**power for power in count() for digit in (1, 2, 5))
    step = next(step for step in steps if step * _MOST_GRID_LINES >= tallest)
    return [step * index for index in range(max(int(-(-tallest // step)), 1) + 1)]


def _coordinates(**values: float) -> dict[str, Any]:
    """Coordinates as text, which templates do not localise."""
    return {name: f"{value:.2f}" for name, value in values.items()}
