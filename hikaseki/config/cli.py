"""The entry point behind both `manage.py` and the installed `hikaseki` command."""

import atexit
import gc
import io
import os
import sys

from django.core.management import execute_from_command_line


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "hikaseki.config.settings")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the console's encoding lacks must not fail a command whose work is saved.
        sys.stdout.reconfigure(errors="backslashreplace")
    # Spares the ending process a search of all its modules for cycles to free.
    atexit.register(gc.freeze)
    execute_from_command_line(sys.argv)
