from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.backoffice.backup.operations import back_up
from hikaseki.core.commands import HikasekiCommand


class Command(HikasekiCommand):
    help = "Copies the database and the documents into a new folder. Safe while the service runs."
    # It copies what is stored, encrypted or not.
    _needs_keys = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path)

    def handle(self, *args: Any, **options: Any) -> None:
        count = back_up(folder=options["folder"])
        self.stdout.write(
            _("Backed up the database and %(count)d files to %(folder)s.")
            % {"count": count, "folder": options["folder"]}
        )
