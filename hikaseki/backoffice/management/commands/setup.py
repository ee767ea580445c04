from itertools import count
from typing import Any

from django.core.management import call_command
from django.core.management.commands import migrate
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.utils.translation import gettext as _

from hikaseki.backoffice._new_database import add_permissions, create_tables_if_empty
from hikaseki.backoffice._progress import shown_progress
from hikaseki.backoffice.installation import install
from hikaseki.core._encryption.keys import awaits_encrypting
from hikaseki.core.commands import HikasekiCommand


class Command(HikasekiCommand):
    help = "Migrates, then installs the retailers, plans, tax rates and roles. Safe to repeat."

    def handle(self, *args: Any, **options: Any) -> None:
        with shown_progress(_("Preparing the database")) as advance:
            create_tables_if_empty(advance if options["verbosity"] else None)
        executor = MigrationExecutor(connection)
        pending = len(executor.migration_plan(executor.loader.graph.leaf_nodes()))
        if not pending:
            executor.loader.check_consistent_history(connection)
            add_permissions()
        elif options["verbosity"] == 1:
            _migrate_with_progress(pending)
        else:
            call_command("migrate", interactive=False, verbosity=max(options["verbosity"] - 1, 0))
        install()
        if awaits_encrypting():
            call_command("encrypt_data", stdout=self.stdout)
        self.stdout.write(_("Hikaseki is set up. Loss rates and trading fees are yours to enter."))


def _migrate_with_progress(total: int) -> None:
    done = count(1)
    with shown_progress(_("Preparing the database")) as advance:

        class Migrate(migrate.Command):
            def migration_progress_callback(self, action: str, *args: Any, **kwargs: Any) -> None:
                if action == "apply_success":
                    advance(next(done), total)

        call_command(Migrate(), interactive=False, verbosity=0)
