"""What `setup` installs, for tests by the thousand: installed once, and copied in from then on."""

import re

from django.apps import apps
from django.contrib.auth.models import Group
from django.db import connection, models, transaction
from django.utils import timezone

from hikaseki.backoffice.models import InstalledRole
from hikaseki.backoffice.operations.roles import install_roles
from hikaseki.billing.operations.installation import install_tax_rates
from hikaseki.contracts.operations.installation import install_plans

INSERT = re.compile(r'INSERT (?:OR IGNORE )?INTO "(\w+)"')
_copies = {}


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
    _install_or_copy(install_plans)
    _install_or_copy(install_tax_rates)


def install_staff_roles():
    if InstalledRole.objects.exists():
        return
    if Group.objects.exists():
        # The test's own groups may have the copy's ids.
        install_roles()
    else:
        _install_or_copy(install_roles)


@transaction.atomic
def _install_or_copy(install):
    if install in _copies:
        for copy in _copies[install]:
            copy.insert()
        return

    tables = {}

    def watch(execute, sql, params, many, context):
        tables.update(dict.fromkeys(INSERT.findall(sql)))
        return execute(sql, params, many, context)

    with connection.execute_wrapper(watch):
        install()
    by_table = {model._meta.db_table: model for model in apps.get_models(include_auto_created=True)}
    _copies[install] = [TableCopy(by_table[table]) for table in tables]
