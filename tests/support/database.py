"""Makes and empties the tests' database quickly.

On SQLite, the migrated database is made once and copied, until a migration changes.
"""

import re
import shutil
import sqlite3
from contextlib import closing

import pytest
from django.db import connection

from tests.release.releases import cache_folder, cached, fingerprint
from tests.support.services import ROOT

IMPORTED = re.compile(r"^(?:from|import) (hikaseki[\w.]+)", re.MULTILINE)


@pytest.fixture(scope="session")
def _migrated_folder(django_db_use_migrations):
    if connection.vendor != "sqlite" or not django_db_use_migrations:
        return None
    migrations = sorted(ROOT.glob("hikaseki/*/migrations/*.py"))
    modules = {name for path in migrations for name in IMPORTED.findall(path.read_text("utf-8"))}
    sources = [path for name in modules for path in ROOT.glob(f"{name.replace('.', '/')}.py")]
    name = fingerprint(*migrations, *sorted(sources), ROOT / "requirements.lock")
    return cache_folder() / f"migrated-{name}"


@pytest.fixture(scope="session")
def django_db_keepdb(django_db_keepdb, django_db_modify_db_settings, _migrated_folder):
    if not (_migrated_folder and _migrated_folder.exists()):
        return django_db_keepdb
    shutil.copy(_migrated_folder / "database", connection.settings_dict["TEST"]["NAME"])
    return True


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, _migrated_folder):
    def keep(folder):
        with (
            closing(sqlite3.connect(connection.settings_dict["NAME"])) as migrated,
            closing(sqlite3.connect(folder / "database")) as copy,
        ):
            migrated.backup(copy)

    if _migrated_folder:
        cached(_migrated_folder, keep)


@pytest.fixture(autouse=True, scope="session")
def _emptied_by_deleting():
    """PostgreSQL's TRUNCATE makes a new file for every table and index, which takes seconds."""

    def deletions(style, tables, **options):
        return [f'DELETE FROM "{table}"' for table in tables]

    if connection.vendor == "postgresql":
        connection.ops.sql_flush = deletions
