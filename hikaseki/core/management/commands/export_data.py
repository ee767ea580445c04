import io
import shutil
import sys
import tempfile
from argparse import ArgumentParser
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.core import kinds
from hikaseki.core.commands import HikasekiCommand
from hikaseki.core.errors import Refusal
from hikaseki.core.exports import AS_OF, BinaryExport, Export, ExportOption, in_japanese
from hikaseki.core.tables.encodings import codec_named
from hikaseki.core.tables.writing import FileFormat, csv_text, write_table


def _all_options() -> dict[str, ExportOption]:
    return {o.name: o for export in kinds.export_kinds().values() for o in (AS_OF, *export.options)}


class Command(HikasekiCommand):
    help = "Writes UTF-8 CSV to standard output, or a file for Excel."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", help=", ".join(kinds.export_kinds()))
        parser.add_argument(
            "--output", type=Path, metavar="FILE", help="xlsx if so named, else CSV"
        )
        parser.add_argument("--encoding", default="utf-8", help="of a CSV file: utf-8 or cp932")
        for option in _all_options().values():
            parser.add_argument(option.flag, type=option.parse, help=option.help)

    def handle(self, *args: Any, **options: Any) -> None:
        export = kinds.export_kind(options["kind"])()
        chosen = _chosen_options(export, options)
        output = options["output"] and Path(options["output"])
        file_format = _format_of(output, options["encoding"])
        rows = in_japanese(lambda: export.rows(**chosen))
        if not output:
            if isinstance(export, BinaryExport) or file_format is FileFormat.CP932:
                raise _needs("--output")
            self._print(export.headers, rows)
            return
        if output.is_dir() or not output.parent.is_dir():
            raise Refusal(_("No file can be written at %(path)s.") % {"path": output})
        # Written aside first, so that a refusal half-way leaves an earlier file as it was.
        with tempfile.TemporaryFile() as draft:
            if isinstance(export, BinaryExport):
                draft.write(export.body(**chosen))
            else:
                write_table(draft, file_format, export.headers, rows)
            draft.seek(0)
            with output.open("wb") as file:
                shutil.copyfileobj(draft, file)

    def _print(self, headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        for piece in csv_text(headers, rows, "\n", "utf-8"):
            self.stdout.write(piece.decode(), ending="")


def _chosen_options(export: Export, options: dict[str, Any]) -> dict[str, Any]:
    own = {option.name: option for option in export.options}
    chosen = {}
    for name, option in _all_options().items():
        value = options.get(name)
        if value is None:
            if name in own and own[name].required:
                raise _needs(option.flag)
        elif name in own:
            chosen[name] = option.parse(value) if isinstance(value, str) else value
        elif name != AS_OF.name:
            raise Refusal(_("This kind does not take %(option)s.") % {"option": option.flag})
    return export.with_defaults(chosen)


def _format_of(output: Path | None, encoding: str) -> FileFormat:
    suffix = output.suffix.lower() if output else ""
    formats = {"utf-8": FileFormat.CSV, "utf-8-sig": FileFormat.CSV, "cp932": FileFormat.CP932}
    if suffix == ".xls" or codec_named(encoding) not in formats:
        raise Refusal(_("Files are written as xlsx, or as CSV in utf-8 or cp932."))
    return FileFormat.XLSX if suffix == ".xlsx" else formats[codec_named(encoding)]


def _needs(flag: str) -> Refusal:
    return Refusal(_("This export needs %(option)s.") % {"option": flag})
