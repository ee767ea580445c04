"""A consistent copy of the running database, by each engine's own means."""

import os
import re
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

from django.db import connection
from django.utils.translation import gettext as _

from hikaseki.core._pooling import shares_sessions
from hikaseki.core.errors import Refusal

# What libpq calls Django's settings. The environment keeps the password off the command line.
_LIBPQ_VARIABLES = {
    "NAME": "PGDATABASE",
    "USER": "PGUSER",
    "PASSWORD": "PGPASSWORD",
    "HOST": "PGHOST",
    "PORT": "PGPORT",
    "sslmode": "PGSSLMODE",
    "sslrootcert": "PGSSLROOTCERT",
    "sslcert": "PGSSLCERT",
    "sslkey": "PGSSLKEY",
    "host": "PGHOST",
    "port": "PGPORT",
    "user": "PGUSER",
    "password": "PGPASSWORD",
}


def _check_direct() -> None:
    """pg_dump and pg_restore empty their session's search path, which would break its next user."""
    if shares_sessions():
        raise Refusal(
            _(
                "DATABASE_URL leads to a pooler in transaction mode, which a backup or restore "
                "would upset. Run this command with the address of PostgreSQL itself."
            )
        )


def _check_dump_version() -> None:
    """An older pg_dump cannot read the server, and a newer one writes what the server cannot."""
    server = connection.pg_version // 10_000  # type: ignore[attr-defined]
    found = re.search(r"\d+", _run("pg_dump", "--version"))
    if found and int(found[0]) != server:
        raise Refusal(
            _(
                "pg_dump is of version %(client)s, so its backup could not be restored on this "
                "server, of version %(server)s. Put the client programs of version %(server)s "
                "first in PATH. Debian has them in /usr/lib/postgresql/%(server)s/bin."
            )
            % {"client": found[0], "server": server}
        )


def dump(path: Path) -> None:
    if connection.vendor == "postgresql":
        _check_direct()
        _check_dump_version()
        _run("pg_dump", "--no-password", "--format=custom", f"--file={path}")
        return
    connection.ensure_connection()
    with closing(sqlite3.connect(path)) as copy, connection.wrap_database_errors:
        connection.connection.backup(copy)
        # One self-contained file, which can be read from a read-only medium.
        copy.execute("PRAGMA journal_mode=DELETE")


def load(path: Path) -> None:
    """Into an empty database, all or nothing."""
    if connection.vendor == "postgresql":
        options = ["--no-password", "--single-transaction", "--no-owner", "--no-privileges"]
        # An empty name leaves the choice to PGDATABASE.
        _run("pg_restore", *options, "--dbname=", str(path))
        return
    connection.ensure_connection()
    source = sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)
    with closing(source), connection.wrap_database_errors:
        source.backup(connection.connection)


def _run(program: str, *arguments: str) -> str:
    if not shutil.which(program):
        raise Refusal(
            _("%(program)s is not installed. It comes with PostgreSQL's client programs.")
            % {"program": program}
        )
    given = {**connection.settings_dict, **connection.settings_dict["OPTIONS"]}
    variables = {name: str(given[key]) for key, name in _LIBPQ_VARIABLES.items() if given.get(key)}
    result = subprocess.run(
        [program, *arguments],
        env={**os.environ, **variables},
        capture_output=True,
        text=True,
    )
    if result.returncode:
        raise Refusal(f"{program}: {result.stderr.strip()}")
    return result.stdout
