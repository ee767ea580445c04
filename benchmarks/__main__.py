import argparse
import json
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from benchmarks.book import Book
from benchmarks.installation import throwaway
from benchmarks.report import table
from benchmarks.scenario import MONTHS, Scenario


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--contracts", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--lots", type=int, default=20_000)
    parser.add_argument(
        "--postgresql",
        default="",
        metavar="URL",
        help="a server on which to create, and then drop, a database; without it, SQLite",
    )
    parser.add_argument("--against", metavar="COMMIT", help="also time this commit, in turns")
    parser.add_argument(
        "--months",
        type=int,
        choices=range(1, MONTHS + 1),
        default=MONTHS,
        metavar="N",
        help=f"with fewer than {MONTHS}, stop before the year's end",
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write every figure here")
    parser.add_argument("--keep", action="store_true", help="keep the databases, for profiling")
    options = parser.parse_args()

    by_size = {}
    for size in sorted(options.contracts):
        with ExitStack() as stack:
            new = partial(throwaway, options.postgresql, keep=options.keep)
            other = stack.enter_context(new(commit=options.against)) if options.against else None
            installation = stack.enter_context(new())
            book = Book(installation.folder, contracts=size, lots=options.lots)
            by_size[size] = Scenario(installation, book, other).run(options.months)
        if options.json:
            options.json.write_text(json.dumps(by_size, indent=1))
    print(table(by_size))


main()
