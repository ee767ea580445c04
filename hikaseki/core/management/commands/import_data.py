from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _
from tqdm import tqdm

from hikaseki.core import kinds
from hikaseki.core._effects import ChangeEffect
from hikaseki.core.commands import HikasekiCommand, add_as_of
from hikaseki.core.imports._source import FileSource, chosen_column
from hikaseki.core.imports.operations import ImportRefusal, import_path, write_problems
from hikaseki.core.imports.report import Effect
from hikaseki.core.models import DataImport

_ROWS_SHOWN = 20


def _choice(text: str) -> tuple[str, str]:
    try:
        return chosen_column(text)
    except ValueError:
        raise ArgumentTypeError("write FIELD=HEADER, as in 使用電力量=D") from None


def _asked() -> dict[str, str]:
    """What may be given for a whole file, with the kind that asks for it."""
    return {name: kind for kind, found in kinds.import_kinds().items() for name in found._asked}


def _what_was_read(record: DataImport) -> list[str]:
    source = FileSource.of(record.details)
    facts = source.facts(kinds.import_kind(record.kind).fields)
    effect = ChangeEffect(**record.details.get("effect", {}))
    lines = [*effect.lines, *record.details["remarks"], *([_("What was read:")] if facts else ())]
    lines += [f"  {label}: {value}" for label, value in facts]
    if source.mapping.is_remembered:
        lines.append(_("The choice made for an earlier file of this layout was used."))
    if source.is_in_doubt:
        lines.append(_("To choose, add --sheet NAME or --column FIELD=HEADER."))
    return lines


class Command(HikasekiCommand):
    help = "Imports a CSV, Excel or grid operator's file: all of it, or nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", help=", ".join(kinds.import_kinds()))
        parser.add_argument("file", type=Path)
        parser.add_argument("--dry-run", action="store_true", help="show what would change")
        parser.add_argument("--encoding", default="", help="of a text file; detected by default")
        parser.add_argument("--errors", type=Path, metavar="FILE", help="also write errors as CSV")
        parser.add_argument("--sheet", default="", metavar="NAME", help="the sheet to read")
        parser.add_argument(
            "--column",
            action="append",
            default=[],
            type=_choice,
            metavar="FIELD=HEADER",
            help="the header or letter of a field's column, or nothing to leave it unread",
        )
        for name, kind in _asked().items():
            parser.add_argument(f"--{name}", default="", help=f"for {kind}, if the file omits it")
        add_as_of(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            record = self._import(options)
        except ImportRefusal as refusal:
            if refusal.record and options["verbosity"]:
                for line in _what_was_read(refusal.record):
                    self.stderr.write(line, style_func=str)
            if options["errors"]:
                with options["errors"].open("wb") as file:
                    write_problems(file, refusal.problems)
            raise
        if options["verbosity"]:
            self._tell(record, in_detail=options["dry_run"] or options["verbosity"] > 1)

    def _import(self, options: dict[str, Any]) -> DataImport:
        # `disable=None` shows the bar on a terminal only.
        quiet = None if options["verbosity"] else True
        with tqdm(
            total=1, bar_format="{l_bar}{bar}| {elapsed}<{remaining}", disable=quiet, leave=False
        ) as bar:

            def progress(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)

            return import_path(
                kind=options["kind"],
                path=options["file"],
                dry_run=options["dry_run"],
                encoding=options["encoding"],
                as_of=options["as_of"],
                progress=progress,
                sheet=options["sheet"],
                columns=dict(options["column"]),
                answers={name: options[name] for name in _asked()},
            )

    def _tell(self, record: DataImport, *, in_detail: bool) -> None:
        if record.status == DataImport.Status.IMPORTED:
            self.stdout.write(_("Imported: %(summary)s") % {"summary": record.summary})
            self.stdout.write(_("Import ID: %(id)s") % {"id": record.pk})
        else:
            self.stdout.write(
                _("Preview, nothing saved: %(summary)s") % {"summary": record.summary}
            )
        for line in _what_was_read(record):
            self.stdout.write(line)
        for effect in (Effect.NEW, Effect.CHANGED, Effect.SKIPPED) if in_detail else ():
            heading = DataImport._meta.get_field(f"{effect}_count").verbose_name  # type: ignore[union-attr]
            for example in record.details["examples"][effect][:_ROWS_SHOWN]:
                values = ", ".join(
                    f"{header} {after}"
                    if effect == Effect.NEW
                    else f"{header} {before or '-'} → {after or '-'}"
                    for header, before, after in example["values"]
                )
                row = _("Row %(row)s") % {"row": example["row"]}
                label = "" if effect == Effect.NEW else example["label"]
                self.stdout.write(" ".join(filter(None, (f"{row} [{heading}]", label, values))))
