from argparse import ArgumentParser, ArgumentTypeError
from functools import partial
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.core._effects import effect_of
from hikaseki.core._four_eyes import shell_decides, with_proviso
from hikaseki.core.commands import HikasekiCommand
from hikaseki.core.text import fold
from hikaseki.core.undo import import_change, take_back


def _import_id(text: str) -> int | None:
    text = fold(text)
    if text.lower() == "last":
        return None
    if not text.isdecimal():
        raise ArgumentTypeError(_("Give an import's ID, or “last”."))
    return int(text)


class Command(HikasekiCommand):
    help = "Takes back what an import added and changed: all of it, or nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "id", type=_import_id, metavar="ID|last", help="import_data prints the ID"
        )
        parser.add_argument("--dry-run", action="store_true", help="show what would be undone")
        parser.add_argument("--reason", default="", metavar="TEXT", help="kept in the history")

    def handle(self, *args: Any, **options: Any) -> None:
        change = import_change(import_id=options["id"])
        undo = partial(
            take_back, change=change, reason=options["reason"], is_decided=shell_decides()
        )
        summary, effect = effect_of(undo) if options["dry_run"] else (undo(), None)
        if not options["verbosity"]:
            return
        if options["dry_run"]:
            self.stdout.write(
                _("Preview, nothing saved: %(summary)s") % {"summary": change.reference}
            )
        else:
            self.stdout.write(_("Undone: %(change)s") % {"change": change.reference})
        for records, outcome in summary.facts:
            self.stdout.write(f"{records}: {outcome}")
        if effect is None:
            lines = [
                with_proviso(
                    _("If charges were billed from it, the next billing run corrects them.")
                )
            ]
        else:
            lines = effect.lines or [_("It changes nothing that was billed or told.")]
        self.stdout.write("\n".join(lines))
