"""A book's thirteen months and its year's end, through the real commands."""

import sys
from collections.abc import Callable, Collection
from typing import Any

from benchmarks.book import FIRST_CYCLE, YEAR, Book
from benchmarks.installation import Installation, Timing
from hikaseki.core.periods import Month

MONTHS = 13
# Begins the name of each figure of the commit that is compared with.
OTHER = "other "
# What can be left out. The imports, billing and the first allocation always run.
STEPS = (
    "baselines",
    "copy",
    "workers",
    "hand-off",
    "sweeps",
    "position",
    "first-fit",
    "ledger",
    "deadlines",
    "reallocation",
    "notices",
    "pages",
    "contested",
)
# The lots are bought in the month in which this one is billed, two before the year's last.
_PURCHASE_MONTH = 10
# The months, counted from 1, that Celery's workers bill alone, and how many of them there are.
_WORKER_MONTHS = {3: 1, 4: 2}
_ALLOCATION_DAY = f"{YEAR + 1}-06-10"
_ALLOCATE = ("allocate", YEAR, "--confirm", "--as-of", _ALLOCATION_DAY)
# More than any household's reading in the book.
_CORRECTED_KWH = 500
_NOTICE_DAY = f"{YEAR + 1}-07-01"
_NOTICE_SLICE = 1000
# To become idle in month 13, the sweep must first render Okinawa's renewal notices.
_LARGEST_BOOK_SWEPT_LATE = 100_000


class Scenario:
    def __init__(
        self,
        installation: Installation,
        book: Book,
        other: Installation | None = None,
        skip: Collection[str] = (),
    ) -> None:
        """`other` runs each command too, on a book of its own, to be compared with."""
        self.installation = installation
        self.book = book
        self.by_prefix = {"": installation} | ({OTHER: other} if other else {})
        self.steps = set(STEPS) - set(skip)
        if not installation.is_postgresql:
            self.steps -= {"copy", "workers"}
        self.figures: dict[str, Any] = {}

    def run(self, months: int) -> dict[str, Any]:
        self._open()
        changed = self.book.contract_file(changed=True)
        self._time("import contracts again", "import_data", "contracts", changed)
        for number in range(1, months + 1):
            self._close_month(number)
        if months == MONTHS:
            self._close_year()
        else:
            self._verify()
        return self.figures

    def run_allocation(self) -> dict[str, Any]:
        """Bills only the months that the book's stock is for, and allocates them."""
        self._open()
        for cycle in (FIRST_CYCLE + number for number in range(self.book.months)):
            self._command("import_data", "usage", self.book.usage_file(cycle))
            self._command("bill", cycle + 1)
        self._command("import_data", "lots", self.book.lot_file())
        self._allocate()
        return self.figures

    def _open(self) -> None:
        self._command("setup")
        for kind, path in self.book.rates().items():
            self._command("import_data", kind, path)
        self._time("import contracts", "import_data", "contracts", self.book.contract_file())

    def _close_month(self, number: int) -> None:
        cycle = FIRST_CYCLE + (number - 1)
        month = cycle + 1
        usage = self.book.usage_file(cycle)
        has_copy = number == 1 and "copy" in self.steps
        has_baselines = number == 1 and "baselines" in self.steps
        if has_baselines:
            self._probe_rows("stock resource", "monthly.stock_resource", usage)
        self._time(f"import {number}", "import_data", "usage", usage)
        if has_copy:
            self._probe_rows("copy readings", "monthly.raw_copy", "billing.Reading")
        if has_baselines:
            self._probe_rows("orm loop", "monthly.orm_loop", month)
        if "workers" in self.steps and (count := _WORKER_MONTHS.get(number)):
            with self.installation.workers(count):
                self._probe(f"bill by {count}", "workers.billing", month)
        self._time(f"bill {number}", "bill", month)
        if has_copy:
            self._probe_rows("copy charges", "monthly.raw_copy", "billing.Charge")
        if "hand-off" in self.steps and number in (1, MONTHS):
            self._time(f"export {number}", "export_data", "handoff")
            self._probe(f"fetch {number}", "hand_off.fetch", settled=False)
        if number == _PURCHASE_MONTH:
            self._command("import_data", "lots", self.book.lot_file())
            self._position("position in the year", month.last_day)
        is_swept_late = number == MONTHS and self.book.contracts <= _LARGEST_BOOK_SWEPT_LATE
        if "sweeps" in self.steps and (number == 1 or is_swept_late):
            self._sweep(number, month)

    def _sweep(self, number: int, month: Month) -> None:
        for each in self.by_prefix.values():
            each.probe("monthly.catch_up", month.last_day)
        self._command("run_due_jobs", "--as-of", month.last_day)
        self._time(f"idle sweep {number}", "run_due_jobs", "--as-of", month.last_day)

    def _position(self, name: str, as_of: object) -> None:
        if "position" in self.steps:
            for each in self.by_prefix.values():
                each.probe("position.follow", as_of)
            self._time(name, "position.work_out", YEAR, as_of, run=Installation.timed_probe)

    def _verify(self) -> None:
        if "ledger" in self.steps:
            self._time("verify", "verify_ledger")

    def _close_year(self) -> None:
        self._allocate()
        self._verify()
        self._position("position once allocated", _ALLOCATION_DAY)
        if "deadlines" in self.steps:
            for prefix, each in self.by_prefix.items():
                each.probe("timing.settle")
                loads = each.probe("deadlines.milliseconds", YEAR, _ALLOCATION_DAY)
                self._record(f"{prefix}deadlines", loads)
        if "reallocation" in self.steps:
            self._command("import_data", "usage", self.book.correction_file(_CORRECTED_KWH))
            self._command("bill", FIRST_CYCLE + MONTHS)
            self._time("reallocate", *_ALLOCATE)
            self._probe("reallocated", "yearly.changed", settled=False)
        # The pages include a notice's.
        if self.steps & {"notices", "pages"}:
            size = self.installation.probe("yearly.queue_slice", _NOTICE_DAY, _NOTICE_SLICE, 0)
            self._record("notice slice", size)
            self._probe("notices", "yearly.notices", _NOTICE_DAY)
        for count in (1, 2) if self.steps >= {"notices", "workers"} else ():
            self.installation.probe("yearly.queue_slice", _NOTICE_DAY, _NOTICE_SLICE, count)
            with self.installation.workers(count):
                self._probe(f"notices by {count}", "workers.notices", _NOTICE_DAY, settled=False)
        if "pages" in self.steps:
            self._probe("pages", "pages.milliseconds")

    def _allocate(self) -> None:
        if "first-fit" in self.steps:
            self._probe("greedy", "yearly.greedy", YEAR, _ALLOCATION_DAY)
        self._time("allocate", *_ALLOCATE)
        self._probe("allocated", "yearly.allocated", settled=False)

    def _command(self, *arguments: object) -> None:
        for each in self.by_prefix.values():
            each.command(*arguments)

    def _time(
        self, name: str, *arguments: object, run: Callable[..., Timing] = Installation.command
    ) -> None:
        for prefix, each in self.by_prefix.items():
            each.probe("timing.settle")
            timing = run(each, *arguments)
            self._record(prefix + name, {"seconds": timing.seconds, "megabytes": timing.megabytes})

    def _probe(self, name: str, *arguments: Any, settled: bool = True) -> None:
        if settled:
            self.installation.probe("timing.settle")
        self._record(name, self.installation.probe(*arguments))

    def _probe_rows(self, name: str, *arguments: Any) -> None:
        """Scales a baseline's time for a row to the whole book."""
        self.installation.probe("timing.settle")
        self._record(name, self.installation.probe(*arguments) * self.book.contracts)

    def _record(self, name: str, figure: Any) -> None:
        self.figures[name] = figure
        print(f"{self.book.contracts:,} contracts, {name}: {figure}"[:200], file=sys.stderr)
