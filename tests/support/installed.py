"""What `setup` installs, for tests by the thousand: installed once, and copied in from then on."""

import re

from django.apps import apps
from django.db import connection, models
from django.utils import timezone

from hikaseki.billing.operations.installation import install_tax_rates
from hikaseki.contracts.operations.installation import install_plans

INSERT = re.compile(r'INSERT INTO "(\w+)"')
_copies = []


class TableCopy:
    def __init__(self, model):
        self.fields = model._meta.concrete_fields
        columns = ", ".join(f'"{field.column}"' for field in self.fields)
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT {columns} FROM {model._meta.db_table} ORDER BY 1")
            self.rows = cursor.fetchall()
        row = f"({', '.join(['%s'] * len(self.fields))})"
        values = ", ".join([row] * len(self.rows))
        self.sql = f"INSERT INTO {model._meta.db_table} ({columns}) VALUES {values}"

    def insert(self):
        """Its moments become the present, which is the test's own."""
        now = connection.ops.adapt_datetimefield_value(timezone.now())
        values = [
            now if value and isinstance(field, models.DateTimeField) else value
            for row in self.rows
            for field, value in zip(self.fields, row, strict=True)
        ]
        with connection.cursor() as cursor:
            cursor.execute(self.sql, values)


def install_plans_and_tax_rates():
    if _copies:
        for copy in _copies:
            copy.insert()
        return

    tables = {}

    def watch(execute, sql, params, many, context):
        tables.update(dict.fromkeys(INSERT.findall(sql)))
        return execute(sql, params, many, context)

    with connection.execute_wrapper(watch):
        install_plans()
        install_tax_rates()
    by_table = {model._meta.db_table: model for model in apps.get_models()}
    _copies.extend(TableCopy(by_table[table]) for table in tables)
