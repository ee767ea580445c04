"""The base of every command: failure is a message and a non-zero exit, never a traceback."""

from argparse import ArgumentParser, ArgumentTypeError
from contextlib import suppress
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError
from django.db import DatabaseError, connection
from django.db.migrations.executor import MigrationExecutor
from django.utils.translation import gettext as _

from hikaseki.core import clock
from hikaseki.core._encryption.keys import require_keys
from hikaseki.core.errors import Refusal
from hikaseki.core.periods import EARLIEST_YEAR, LATEST_YEAR, Month
from hikaseki.core.text import fold


class HikasekiCommand(BaseCommand):
    # Checks import every admin module, which would slow each command for nothing.
    requires_system_checks: list[str] = []
    # Whether it refuses to start without the encryption key that the data needs.
    _needs_keys = True

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            if self._needs_keys:
                # A command that needs the database will meet its failure by itself.
                with suppress(DatabaseError):
                    require_keys()
            return super().execute(*args, **options)
        except Refusal as refusal:
            raise CommandError(str(refusal)) from refusal
        except ValidationError as error:
            raise CommandError("\n".join(error.messages)) from error
        except DatabaseError as error:
            raise CommandError(_database_message(error)) from error
        except BrokenPipeError:
            raise SystemExit(1) from None
        except OSError as error:
            raise CommandError(str(error)) from error


def _database_message(error: DatabaseError) -> str:
    try:
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            return _("The database is not set up for this version. Run the setup command first.")
    except DatabaseError:
        pass
    return _("The database reported an error: %(error)s") % {"error": error}


def date_argument(text: str) -> date:
    try:
        day = date.fromisoformat(fold(text))
    except ValueError:
        day = date.min
    if not EARLIEST_YEAR <= day.year <= LATEST_YEAR:
        raise ArgumentTypeError(_("“%(text)s” is not a date like 2026-07-01.") % {"text": text})
    return day


def month_argument(text: str) -> Month:
    try:
        return Month.parse(fold(text))
    except ValueError:
        raise ArgumentTypeError(
            _("“%(text)s” is not a month like 2026-04.") % {"text": text}
        ) from None


def year_argument(text: str) -> int:
    digits = fold(text)
    if not (digits.isdecimal() and EARLIEST_YEAR <= int(digits) <= LATEST_YEAR):
        raise ArgumentTypeError(_("“%(text)s” is not a year like 2025.") % {"text": text})
    return int(digits)


def add_as_of(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--as-of",
        type=date_argument,
        default=clock.today(),
        metavar="DATE",
        help="stands in for today",
    )
