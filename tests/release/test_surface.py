"""A program written against a release keeps working."""

import pytest

from tests.release.releases import each_release, released_surface
from tests.release.surface import GONE, breaks, find_python_name, product_surface

ADVICE = """
Keep what was released where it was: `from new import X as X`, `Old = New`, or a thin wrapper.
Give a new argument a default and put it last, as you would a new column."""


@each_release
def test_every_released_python_name_takes_the_calls_that_it_took(commit):
    if found := breaks(released_surface(commit)["python"], find_python_name):
        pytest.fail("\n".join([*found, ADVICE]), pytrace=False)


@each_release
@pytest.mark.django_db
def test_every_released_command_column_route_task_setting_and_migration_remains(commit):
    today = product_surface()
    if found := breaks(released_surface(commit)["product"], lambda thing: today.get(thing, GONE)):
        pytest.fail("\n".join([*found, ADVICE]), pytrace=False)
