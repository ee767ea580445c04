import argparse
import json
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from benchmarks.book import Book, ContestedBook
from benchmarks.installation import throwaway
from benchmarks.report import table
from benchmarks.scenario import MONTHS, STEPS, Scenario

# Of the contracts and of the lots. So many contracts of the mixed book can designate.
_CONTESTED_ONE_IN = 20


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
    parser.add_argument(
        "--skip", nargs="+", default=[], choices=STEPS, metavar="STEP", help=", ".join(STEPS)
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write every figure here")
    parser.add_argument("--keep", action="store_true", help="keep the databases, for profiling")
    options = parser.parse_args()

    by_size = {}
    new = partial(throwaway, options.postgresql, keep=options.keep)
    for size in sorted(options.contracts):
        with ExitStack() as stack:
            other = stack.enter_context(new(commit=options.against)) if options.against else None
            installation = stack.enter_context(new())
            book = Book(installation.folder, contracts=size, lots=options.lots)
            by_size[size] = Scenario(installation, book, other, options.skip).run(options.months)
        if options.months == MONTHS and "contested" not in options.skip:
            with new() as installation:
                contracts, lots = (max(n // _CONTESTED_ONE_IN, 1) for n in (size, options.lots))
                book = ContestedBook(installation.folder, contracts=contracts, lots=lots)
                by_size[size]["contested"] = Scenario(installation, book).run_allocation()
        if options.json:
            options.json.write_text(json.dumps(by_size, indent=1))
    print(table(by_size))


main()
