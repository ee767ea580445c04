"""`python -m benchmarks.matching` times a year's scores against reading their arrays."""

import argparse
import statistics
from collections.abc import Iterator
from pathlib import Path

from benchmarks.book import FIRST_CYCLE, YEAR, Book
from benchmarks.installation import throwaway


class MeteredBook(Book):
    """The usual mix of contracts, whose every certificate comes from one of so many facilities."""

    def __init__(self, folder: Path, *, sites: int, facilities: int) -> None:
        super().__init__(folder, contracts=sites, lots=facilities * 10)
        self.facilities = facilities

    def files(self) -> Iterator[tuple[str, Path]]:
        yield from self.rates().items()
        yield "contracts", self.contract_file()
        for month in range(12):
            yield "usage", self.usage_file(FIRST_CYCLE + month)
        yield "lots", self.lot_file()

    def _lots(self) -> Iterator[list[object]]:
        for number, (name, holder, _kind, _year, *figures) in enumerate(super()._lots()):
            # Ten lots in a row go to all the holders, who therefore share each facility.
            yield [name, holder, "FIT", YEAR, *figures[:3], *self._facility(number // 10)]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.matching")
    parser.add_argument("--sites", type=int, default=10_000)
    parser.add_argument("--facilities", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--postgresql", default="", metavar="URL", help="without it, SQLite")
    parser.add_argument("--keep", action="store_true", help="keep the database, for profiling")
    options = parser.parse_args()

    with throwaway(options.postgresql, keep=options.keep) as installation:
        book = MeteredBook(installation.folder, sites=options.sites, facilities=options.facilities)
        installation.command("setup")
        for kind, path in book.files():
            installation.command("import_data", kind, path)
        installation.command("bill", FIRST_CYCLE + 12)
        installation.command("allocate", YEAR, "--confirm", "--as-of", f"{YEAR + 1}-06-10")
        installation.probe("matching.record_half_hours", YEAR)
        installation.probe("timing.settle")
        timings = installation.probe("matching.in_turns", YEAR, options.repeats)
        export = installation.command("export_data", "matching", "--year", YEAR)

    stored, arrays, scored = map(statistics.median, zip(*timings, strict=True))
    print(f"Fetching the stored months: {stored:.2f} s; as arrays: {arrays:.2f} s")
    print(f"Scoring, reading included: {scored:.2f} s,", end=" ")
    print(f"{scored / stored:.1f}× the first and {scored / arrays:.1f}× the second")
    rows = len(export.output.splitlines()) - 1
    print(f"export_data matching: {rows:,} rows, {export.seconds:.1f} s, {export.megabytes} MB")


if __name__ == "__main__":
    main()
