"""Makes an empty database's tables from the models, which is far quicker than migrating."""

from collections.abc import Callable

from django.apps import apps
from django.core.management.sql import emit_post_migrate_signal
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder


def create_tables_if_empty(advance: Callable[[int, int], None] | None) -> None:
    """Leaves what every migration would, and records them as applied. All or nothing."""
    if connection.introspection.table_names():
        return
    migrations = MigrationLoader(None).disk_migrations
    recorder = MigrationRecorder(connection)
    models = [model for model in apps.get_models() if model._meta.can_migrate(connection)]
    with connection.schema_editor() as editor:
        editor.create_model(recorder.Migration)
        for done, model in enumerate(models, 1):
            editor.create_model(model)
            if advance:
                advance(done, len(models))
        for migration in migrations.values():
            for operation in migration.operations:
                # Other data steps would find no rows.
                if getattr(operation, "hints", {}).get("on_empty_database"):
                    operation.code(apps, editor)  # type: ignore[attr-defined]
        recorder.migration_qs.bulk_create(
            recorder.Migration(app=app, name=name) for app, name in migrations
        )


def add_permissions() -> None:
    """All that `migrate` does when nothing is left to apply, less its replay of every migration."""
    emit_post_migrate_signal(0, False, connection.alias, apps=apps, plan=[])
