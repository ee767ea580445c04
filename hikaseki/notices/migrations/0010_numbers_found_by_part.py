from typing import Any

from django.db import migrations

from hikaseki.core._search_index import index_parts


def index(apps: Any, schema_editor: Any) -> None:
    index_parts(schema_editor.connection, apps.get_model("notices", "Notice"), "number")


class Migration(migrations.Migration):
    dependencies = [("notices", "0009_mark_unused_templates")]
    operations = [
        migrations.RunPython(index, migrations.RunPython.noop, hints={"on_empty_database": True})
    ]
