import argparse
import json
from pathlib import Path

from benchmarks.book import Book
from benchmarks.installation import throwaway
from benchmarks.report import table
from benchmarks.scenario import Scenario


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
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write every figure here")
    parser.add_argument("--keep", action="store_true", help="keep the databases, for profiling")
    options = parser.parse_args()

    by_size = {}
    for size in sorted(options.contracts):
        with throwaway(options.postgresql, keep=options.keep) as installation:
            book = Book(installation.folder, contracts=size, lots=options.lots)
            by_size[size] = Scenario(installation, book).run()
        if options.json:
            options.json.write_text(json.dumps(by_size, indent=1))
    print(table(by_size))


main()
