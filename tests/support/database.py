"""Makes and empties the tests' database quickly."""

from functools import lru_cache
from itertools import compress
from unittest.mock import patch

import pytest
from django.apps import apps
from django.core.management.commands import flush, migrate
from django.db import connection
from django.db.backends.sqlite3.base import SQLiteCursorWrapper

from hikaseki.backoffice._new_database import add_permissions, create_tables_if_empty

KEPT_TABLES = {"auth_permission", "django_content_type"}
TESTS_BETWEEN_VACUUMS = 50


def models_with_rows():
    """The product's. One query spares building one for each of a hundred empty tables."""
    models = [model for model in apps.get_models() if model.__module__.startswith("hikaseki")]
    filled = ", ".join(f"EXISTS (SELECT 1 FROM {model._meta.db_table})" for model in models)
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {filled}")
        return list(compress(models, cursor.fetchone()))


class Vacuuming:
    """Every test leaves its rows dead, and until they are cleared all later ones read past them."""

    def __init__(self, blocker):
        self.blocker, self.tests = blocker, 0

    def pytest_runtest_logfinish(self):
        self.tests += 1
        if connection.vendor == "postgresql" and self.tests % TESTS_BETWEEN_VACUUMS == 0:
            with self.blocker.unblock(), connection.cursor() as cursor:
                cursor.execute("VACUUM (SKIP_LOCKED)")


@pytest.fixture(scope="session")
def django_db_setup(request, django_db_blocker):
    """From the models, as `setup` makes it. `test_new_database.py` compares a migrated one."""

    def from_models(*arguments, **options):
        create_tables_if_empty(None)
        add_permissions()

    with patch.object(migrate.Command, "handle", from_models):
        request.getfixturevalue("django_db_setup")
    request.config.pluginmanager.register(vacuuming := Vacuuming(django_db_blocker))
    yield
    request.config.pluginmanager.unregister(vacuuming)


@pytest.fixture(autouse=True, scope="session")
def _emptied_by_deleting():
    """PostgreSQL's TRUNCATE makes a new file for every table and index, which takes seconds.

    The permissions stay, so they need not be made again, and their ids hold for the whole run.
    """

    def deletions(operations, style, tables, **options):
        return [f'DELETE FROM "{table}"' for table in tables if table not in KEPT_TABLES]

    with (
        patch.object(type(connection.ops), "sql_flush", deletions),
        patch.object(flush, "emit_post_migrate_signal"),
    ):
        yield


@pytest.fixture(autouse=True, scope="session")
def _placeholders_found_once():
    """Django searches each of SQLite's statements anew, and the tests repeat them often."""
    convert = SQLiteCursorWrapper.convert_query
    converted = lru_cache(maxsize=4096)(lambda query: convert(None, query))

    def convert_query(cursor, query, *, param_names=None):
        return (
            converted(query)
            if param_names is None
            else convert(cursor, query, param_names=param_names)
        )

    with patch.object(SQLiteCursorWrapper, "convert_query", convert_query):
        yield
