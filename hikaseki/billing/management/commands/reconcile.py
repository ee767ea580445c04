import io
import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.billing.queries._reconciling import HEADERS, ChargeComparison
from hikaseki.core import formats
from hikaseki.core.commands import HikasekiCommand
from hikaseki.core.errors import Refusal
from hikaseki.core.exports import in_japanese
from hikaseki.core.tables.writing import csv_text


class Command(HikasekiCommand):
    help = "Compares another system's option charges with what the rules give. Changes nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="with the columns 契約番号, 開始日 and 金額")
        parser.add_argument(
            "--complete",
            action="store_true",
            help="the file has every charge of its periods, so list ours that it lacks too",
        )

    def handle(self, *, file: Path, complete: bool, **options: Any) -> None:
        comparison, count = ChargeComparison(is_complete=complete), 0
        with Path(file).open("rb") as opened, closing(comparison):
            if not opened.seekable():
                raise Refusal(_("Give a file, not a pipe."))
            comparison.read(opened, Path(file).name)
            if options["verbosity"]:
                said = "\n  ".join([_("What was read:"), *comparison.what_was_read])
                self.stderr.write(said, style_func=str)

            def rows() -> Iterator[list[Any]]:
                nonlocal count
                for difference in comparison.differences():
                    count += 1
                    yield difference.cells()

            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8")
            for piece in csv_text(HEADERS, in_japanese(rows), "\n", "utf-8"):
                self.stdout.write(piece.decode(), ending="")
        figures = {"rows": formats.number(comparison.row_count), "found": formats.number(count)}
        summary = _("Rows compared: %(rows)s. Differences: %(found)s.") % figures
        if count:
            raise Refusal(summary)
        self.stderr.write(summary, style_func=str)
