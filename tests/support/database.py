"""Makes and empties the tests' database quickly."""

from unittest.mock import patch

import pytest
from django.core.management.commands import flush, migrate
from django.db import connection

from hikaseki.backoffice._new_database import add_permissions, create_tables_if_empty

KEPT_TABLES = {"auth_permission", "django_content_type"}


@pytest.fixture(scope="session")
def django_db_setup(request):
    """From the models, as `setup` makes it. `test_new_database.py` compares a migrated one."""

    def from_models(*arguments, **options):
        create_tables_if_empty(None)
        add_permissions()

    with patch.object(migrate.Command, "handle", from_models):
        request.getfixturevalue("django_db_setup")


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
