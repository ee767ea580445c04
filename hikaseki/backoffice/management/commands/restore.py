from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.backoffice.backup.operations import restore
from hikaseki.core.commands import HikasekiCommand


class Command(HikasekiCommand):
    help = "Restores a backup into an empty database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path)

    def handle(self, *args: Any, **options: Any) -> None:
        count = restore(folder=options["folder"])
        self.stdout.write(
            _("Restored the database and %(count)d files. Run setup, then verify_ledger.")
            % {"count": count}
        )
