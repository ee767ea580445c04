"""The figures as a Markdown table, with a column for each size of book."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from benchmarks.scenario import OTHER

Figures = Mapping[str, Any]


def _command(name: str) -> Callable[[Figures], str]:
    def render(f: Figures) -> str:
        seconds = f[name]["seconds"]
        own = f"{seconds:,.1f} s, {f[name]['megabytes']} MB"
        if other := f.get(OTHER + name):
            return f"{own}; {seconds / other['seconds']:.2f}× the other's {other['seconds']:,.1f} s"
        return own

    return render


def _page(name: str, load: str) -> Callable[[Figures], str]:
    def render(f: Figures) -> str:
        own = f["deadlines"][name][load]
        if loads := f.get(f"{OTHER}deadlines"):
            other = loads[name][load]
            return f"{own:,.0f} ms; {own / other:.2f}× the other's {other:,.0f} ms"
        return f"{own:,.0f} ms"

    return render


def _growth(name: str) -> Callable[[Figures], str]:
    return lambda f: f"{f[f'{name} 13']['seconds'] / f[f'{name} 1']['seconds']:.2f}×"


def _slower(baseline: str, name: str) -> Callable[[Figures], str]:
    return lambda f: f"{f[baseline]:,.0f} s; we are {f[baseline] / f[name]['seconds']:.0f}× faster"


def _floor(baseline: str, name: str) -> Callable[[Figures], str]:
    return lambda f: f"{f[baseline]:,.1f} s; we take {f[name]['seconds'] / f[baseline]:.1f}×"


def _fetch(month: int) -> Callable[[Figures], str]:
    def render(f: Figures) -> str:
        seconds, export = f[f"fetch {month}"], f[f"export {month}"]["seconds"]
        return f"{seconds:,.1f} s against {export:,.1f} s: {seconds / export:.1f}×"

    return render


def _workers(name: str) -> Callable[[Figures], str]:
    return lambda f: f"{f[f'{name} by 1']:.1f} s → {f[f'{name} by 2']:.1f} s"


def _shares(part: str) -> Callable[[Figures], str]:
    def render(f: Figures) -> str:
        ours, greedy = f["allocated"][part], f["greedy"][part]
        gain = f": {ours / greedy - 1:+.3%}" if greedy else ""
        return f"{ours:,} against {greedy:,}{gain}"

    return render


def _contested(render: Callable[[Figures], str]) -> Callable[[Figures], str]:
    return lambda f: render(f["contested"])


def _reallocation(f: Figures) -> str:
    ratio = f["reallocate"]["seconds"] / f["allocate"]["seconds"]
    return f"{ratio:.2f}×; {f['reallocated']:,} contracts changed"


def _greedy(f: Figures) -> str:
    seconds = f["greedy"]["seconds"]
    return f"{seconds:.1f} s; we take {f['allocate']['seconds'] / seconds:.1f}×"


def _notices(f: Figures) -> str:
    real, bare = f["notices"]["real"], f["notices"]["bare"]
    return f"{real * 1000:.1f} ms against {bare * 1000:.1f} ms: {real / bare:.2f}×"


_ROWS: dict[str, Callable[[Figures], str]] = {
    "Import the contracts": _command("import contracts"),
    "… again, with 1% changed": _command("import contracts again"),
    "**Import usage**, month 1": _command("import 1"),
    "… month 13": _command("import 13"),
    "… month 13 against month 1": _growth("import"),
    "… stock resource": _slower("stock resource", "import 1"),
    "… raw COPY": _floor("copy readings", "import 1"),
    "**Bill**, month 1": _command("bill 1"),
    "… month 13 ": _command("bill 13"),
    "… month 13 against month 1 ": _growth("bill"),
    "… per-row ORM loop": _slower("orm loop", "bill 1"),
    "… raw COPY ": _floor("copy charges", "bill 1"),
    "… one worker → two": _workers("bill"),
    "**Hand-off by the API**, against its export, month 1": _fetch(1),
    "… month 13   ": _fetch(13),
    "**Idle sweep**, month 1": _command("idle sweep 1"),
    "… month 13  ": _command("idle sweep 13"),
    "**Position and forecast**, in February": _command("position in the year"),
    "… once the year is allocated": _command("position once allocated"),
    "**Allocate and confirm**": _command("allocate"),
    "… first-fit greedy": _greedy,
    "… kWh as promised, against greedy": _shares("promised"),
    "… kWh from named facilities, against greedy": _shares("named"),
    "… kWh short, against greedy": _shares("shortfall"),
    "**Re-allocate** after one correction": _command("reallocate"),
    "… against the first time": _reallocation,
    "**The contested book**, allocate and confirm": _contested(_command("allocate")),
    "… kWh as promised, against greedy ": _contested(_shares("promised")),
    "… kWh from named facilities, against greedy ": _contested(_shares("named")),
    "… kWh short, against greedy ": _contested(_shares("shortfall")),
    "**`verify_ledger`**": _command("verify"),
    "**The calendar**, after a write": _page("calendar", "after a write"),
    "… after a change to what it shows": _page("calendar", "after a change"),
    "… again": _page("calendar", "again"),
    "**The year-end close**, after a write": _page("year-end close", "after a write"),
    "… after a change to what it shows ": _page("year-end close", "after a change"),
    "… again ": _page("year-end close", "again"),
    "**A notice**, against bare Typst": _notices,
    "… the slice, one worker → two": _workers("notices"),
}


def table(by_size: Mapping[int, Figures]) -> str:
    lines = [["Contracts", *(f"{size:,}" for size in by_size)], ["---"] * (len(by_size) + 1)]
    for title, render in _ROWS.items():
        lines.append([title.strip(), *(_cell(render, figures) for figures in by_size.values())])
    smallest = by_size[min(by_size)]
    for title, load in (("**Pages**, later loads", 1), ("… first load", 0)):
        render = partial(_pages, smallest=smallest, load=load)
        lines.append([title, *(_cell(render, figures) for figures in by_size.values())])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _cell(render: Callable[[Figures], str], figures: Figures) -> str:
    with suppress(KeyError):
        return render(figures)
    return "not measured"


def _pages(f: Figures, *, smallest: Figures, load: int) -> str:
    times = {name: loads[load] for name, loads in f["pages"].items()}
    name = max(times, key=times.__getitem__)
    slowest = f"slowest {times[name]:,.0f} ms ({name})"
    if f is smallest:
        return f"no smaller book to compare with; {slowest}"
    within = [
        times[name] <= 2 * loads[load] for name, loads in smallest["pages"].items() if name in times
    ]
    return f"{sum(within)} of {len(within)} within 2× of the smallest book's; {slowest}"
