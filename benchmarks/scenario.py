"""A book's thirteen months and its year's end, through the real commands."""

import sys
from typing import Any

from benchmarks.book import FIRST_CYCLE, YEAR, Book
from benchmarks.installation import Installation
from hikaseki.core.periods import Month

MONTHS = 13
# Begins the name of each figure of the commit that is compared with.
OTHER = "other "
# The months, counted from 1, that Celery's workers bill alone, and how many of them there are.
_WORKER_MONTHS = {3: 1, 4: 2}
_ALLOCATION_DAY = f"{YEAR + 1}-06-10"
_NOTICE_DAY = f"{YEAR + 1}-07-01"
_NOTICE_SLICE = 1000
# To become idle in month 13, the sweep must first render Okinawa's renewal notices.
_LARGEST_BOOK_SWEPT_LATE = 100_000


class Scenario:
    def __init__(self, installation: Installation, book: Book, other: Installation | None) -> None:
        """`other` runs each command too, on a book of its own, to be compared with."""
        self.installation = installation
        self.book = book
        self.by_prefix = {"": installation} | ({OTHER: other} if other else {})
        self.figures: dict[str, Any] = {}

    def run(self, months: int) -> dict[str, Any]:
        self._command("setup")
        for kind, path in self.book.rates().items():
            self._command("import_data", kind, path)
        self._time("import contracts", "import_data", "contracts", self.book.contract_file())
        for number in range(1, months + 1):
            self._close_month(number)
        if months == MONTHS:
            self._close_year()
        return self.figures

    def _close_month(self, number: int) -> None:
        cycle = FIRST_CYCLE + (number - 1)
        month = cycle + 1
        usage = self.book.usage_file(cycle)
        has_copy = number == 1 and self.installation.is_postgresql
        if number == 1:
            self._probe_rows("stock resource", "monthly.stock_resource", usage)
        self._time(f"import {number}", "import_data", "usage", usage)
        if has_copy:
            self._probe_rows("copy readings", "monthly.raw_copy", "billing.Reading")
        if number == 1:
            self._probe_rows("orm loop", "monthly.orm_loop", month)
        if self.installation.is_postgresql and (count := _WORKER_MONTHS.get(number)):
            with self.installation.workers(count):
                self._probe(f"bill by {count}", "workers.billing", month)
        self._time(f"bill {number}", "bill", month)
        if has_copy:
            self._probe_rows("copy charges", "monthly.raw_copy", "billing.Charge")
        if number == 1 or (number == MONTHS and self.book.contracts <= _LARGEST_BOOK_SWEPT_LATE):
            self._sweep(number, month)

    def _sweep(self, number: int, month: Month) -> None:
        for each in self.by_prefix.values():
            each.probe("monthly.catch_up", month.last_day)
        self._command("run_due_jobs", "--as-of", month.last_day)
        self._time(f"idle sweep {number}", "run_due_jobs", "--as-of", month.last_day)

    def _close_year(self) -> None:
        self._command("import_data", "lots", self.book.lot_file())
        self._probe("greedy", "yearly.greedy", YEAR, _ALLOCATION_DAY)
        self._time("allocate", "allocate", YEAR, "--confirm", "--as-of", _ALLOCATION_DAY)
        self._probe("allocated", "yearly.allocated", settled=False)
        size = self.installation.probe("yearly.queue_slice", _NOTICE_DAY, _NOTICE_SLICE, 0)
        self._record("notice slice", size)
        self._probe("notices", "yearly.notices", _NOTICE_DAY)
        for count in (1, 2) if self.installation.is_postgresql else ():
            self.installation.probe("yearly.queue_slice", _NOTICE_DAY, _NOTICE_SLICE, count)
            with self.installation.workers(count):
                self._probe(f"notices by {count}", "workers.notices", _NOTICE_DAY, settled=False)
        self._probe("pages", "pages.milliseconds")

    def _command(self, *arguments: object) -> None:
        for each in self.by_prefix.values():
            each.command(*arguments)

    def _time(self, name: str, *arguments: object) -> None:
        for prefix, each in self.by_prefix.items():
            each.probe("timing.settle")
            timing = each.command(*arguments)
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
