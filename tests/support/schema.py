"""What a database's tables are like, in a form that two databases can be compared by."""

from django.db import connection
from django.db.migrations.recorder import MigrationRecorder


def schema():
    """Columns, constraints and indexes without their order or names, and the applied migrations."""
    facts, looks = [], connection.introspection
    with connection.cursor() as cursor:
        for table in looks.table_names():
            for column in looks.get_table_description(cursor, table):
                # Django's migrations give its own link tables wider ids than its models do.
                is_link_id = column.name == "id" and table.startswith(("auth_group_", "auth_user_"))
                facts.append(f"{table}: {column.name if is_link_id else column}")
            for each in looks.get_constraints(cursor, table).values():
                facts.append(f"{table}: {sorted(each.items())}")
    return sorted(
        facts + [str(name) for name in MigrationRecorder(connection).applied_migrations()]
    )
