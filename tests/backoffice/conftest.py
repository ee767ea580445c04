import subprocess
import sys

import pytest
from django.db import connection

from tests.support.services import ROOT, database_url, environment


@pytest.fixture
def new_machine(transactional_db, tmp_path):
    """Runs a command on an installation whose database is empty and whose data folder is new."""
    variables = {"HIKASEKI_DATA_DIR": tmp_path / "new", "HIKASEKI_LANGUAGE": "en"}
    name = f"{connection.settings_dict['NAME']}_restored"
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f'DROP DATABASE IF EXISTS "{name}"')
            cursor.execute(f'CREATE DATABASE "{name}"')
        variables["DATABASE_URL"] = database_url(name)

    def run(*arguments, **more):
        command = [sys.executable, ROOT / "manage.py", *arguments]
        env = environment(**variables, **more)
        return subprocess.run(command, env=env, capture_output=True, text=True)

    yield run
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f'DROP DATABASE "{name}" WITH (FORCE)')
