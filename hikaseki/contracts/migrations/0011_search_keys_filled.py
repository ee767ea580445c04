"""Makes the customers, sites and contracts that are stored findable by any part."""

from typing import Any

from django.db import migrations

from hikaseki.core._search_index import fill_search_keys, index_parts


def fill(apps: Any, schema_editor: Any) -> None:
    connection = schema_editor.connection
    for name in ("Customer", "Site", "NameChange"):
        model = apps.get_model("contracts", name)
        fill_search_keys(connection, model)
        index_parts(connection, model, "search_key")
    for name, column in (("Customer", "number"), ("Site", "supply_point"), ("Contract", "number")):
        index_parts(connection, apps.get_model("contracts", name), column)


class Migration(migrations.Migration):
    dependencies = [("contracts", "0010_ways_to_reach_and_find")]
    operations = [
        migrations.RunPython(fill, migrations.RunPython.noop, hints={"on_empty_database": True})
    ]
