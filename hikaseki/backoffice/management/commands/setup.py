from typing import Any

from django.core.management import call_command
from django.utils.translation import gettext as _

from hikaseki.backoffice.installation import install
from hikaseki.core.commands import HikasekiCommand


class Command(HikasekiCommand):
    help = "Migrates, then installs the retailers, plans, tax rates and roles. Safe to repeat."

    def handle(self, *args: Any, **options: Any) -> None:
        call_command("migrate", interactive=False, verbosity=max(options["verbosity"] - 1, 0))
        install()
        self.stdout.write(_("Hikaseki is set up. Loss rates and trading fees are yours to enter."))
