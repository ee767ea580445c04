import os
import subprocess
import sys
from pathlib import Path

import pytest

MANAGE = Path(__file__).parents[2] / "manage.py"


def manage(tmp_path, *arguments, **variables):
    unset = ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "REDIS_URL", "EMAIL_URL")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    return subprocess.run(
        [sys.executable, MANAGE, *arguments],
        env={**environment, "HIKASEKI_DATA_DIR": str(tmp_path), **variables},
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "nonsense"),
        ("DATABASE_URL", "postgress://user:s3cret@127.0.0.1/name"),
        ("DATABASE_URL", "postgres://user:s3cret@127.0.0.1:port/name"),
        ("EMAIL_URL", "user:s3cret@127.0.0.1"),
        ("HIKASEKI_DATA_DIR", __file__),
    ],
    ids=["no scheme", "misspelt scheme", "bad port", "mail", "a file as the folder"],
)
def test_an_unusable_setting_is_named_in_one_line_without_its_password(tmp_path, name, value):
    done = manage(tmp_path, "help", "bill", **{name: value})
    assert done.returncode == 1
    [message] = done.stderr.splitlines()
    assert message.startswith(f"{name} must be")
    assert "s3cret" not in message


def test_a_character_that_the_console_lacks_is_escaped(tmp_path):
    code = "print('𠮷田')"
    done = manage(tmp_path, "shell", "--no-imports", "-c", code, PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stdout) == (0, "\\U00020bb7\\u7530\n")


def test_commands_start_without_the_screens_which_load_for_whoever_asks(tmp_path):
    code = """
import sys
from django.contrib import admin
from django.core.management import get_commands, load_command_class
from django.urls import reverse
from hikaseki.core.models import Job

for name, app in get_commands().items():
    if app.startswith("hikaseki."):
        load_command_class(app, name)
heavy = {"unfold.admin", "redis", "numpy", "typst", "ninja", "pydantic"} & set(sys.modules)
print(*heavy, admin.site.is_registered(Job))
# As the sweep does for its links, and `runserver` for its checks.
reverse("admin:index")
assert "ninja" not in sys.modules
"""
    done = manage(tmp_path, "shell", "--no-imports", "-c", code)
    assert (done.stdout, done.stderr) == ("True\n", "")


def test_our_lookups_are_there_before_any_screen_is_loaded(tmp_path):
    code = "from django.db.models import CharField; print(CharField.get_lookups()['prefix'])"
    assert "Prefix" in manage(tmp_path, "shell", "--no-imports", "-c", code).stdout
