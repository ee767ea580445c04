"""`setup` on an empty database, which it does not migrate step by step."""

from tests.support.schema import schema

PRINT_SCHEMA = "from tests.support.schema import schema; print(*schema(), sep='\\n')"


def test_it_leaves_the_tables_that_the_tests_use_shows_progress_and_can_be_repeated(new_machine):
    first = new_machine("setup")
    assert first.returncode == 0, first.stderr
    assert "Preparing the database: 1/" in first.stderr

    assert new_machine("shell", "-v0", "-c", PRINT_SCHEMA).stdout.splitlines() == schema()
    again = new_machine("setup")
    assert (again.returncode, again.stderr) == (0, "")


def test_the_migrations_leave_the_same(new_machine):
    migrated = new_machine("migrate", "--skip-checks")
    assert migrated.returncode == 0, migrated.stderr
    assert new_machine("shell", "-v0", "-c", PRINT_SCHEMA).stdout.splitlines() == schema()
