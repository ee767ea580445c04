import gc

import pytest
from django.core.cache import cache
from django.db import connection
from django.utils import translation
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from hikaseki.core import _rechecked, locks
from hikaseki.core._mail.queue import Courier
from tests.support.installed import install_plans_and_tax_rates
from tests.support.needs import missing

pytest_plugins = ["tests.support.browser", "tests.support.services", "tests.support.database"]

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
hypothesis_settings.load_profile("seeded")


# The longest, which would leave the other cores idle if they came last.
FIRST_FILES = [
    "test_upgrade.py",
    "test_walk.py",
    "test_new_database.py",
    "test_limited_walk.py",
    "test_demo.py",
    "test_two_years.py",
    "test_staff_pages.py",
    "test_navigation.py",
    "test_going_live.py",
    "test_in_a_browser.py",
    "test_tutorial.py",
    "test_layout.py",
    "test_customer_path.py",
    "test_crashes.py",
    "test_backup.py",
    "test_sweep.py",
    "test_schema.py",
]


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if hasattr(config, "workerinput"):
        places = {name: place for place, name in enumerate(FIRST_FILES)}
        items.sort(key=lambda item: places.get(item.path.name, len(places)))


def pytest_collection_finish():
    """All that is loaded by now stays, so no later search for cycles need go through it."""
    gc.freeze()


def pytest_runtest_setup(item):
    if item.get_closest_marker("postgresql") and connection.vendor != "postgresql":
        missing("PostgreSQL, named by DATABASE_URL")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_teardown():
    """A thread that is still mailing must not outlive the test's database."""
    Courier.wait_for_all()


@pytest.fixture(autouse=True)
def _own_documents_folder(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "data"


@pytest.fixture(autouse=True)
def _nothing_kept():
    """Neither counted sign-ins, nor a report made under another test's settings."""
    cache.clear()
    _rechecked._place_of.cache_clear()


@pytest.fixture
def plans(db):
    """The six plans and the tax rates, as `setup` installs them."""
    install_plans_and_tax_rates()


@pytest.fixture(autouse=True)
def _default_language():
    """A request leaves its language active in this thread."""
    translation.deactivate()


@pytest.fixture(autouse=True)
def _locks_in_their_order(monkeypatch):
    """Fails a transaction that takes a lock which is unlisted, or listed before one it holds."""
    order, held, call = list(locks.Lock), {}, locks._call

    def checked(function, name, number):
        [place] = [place for place, known in enumerate(order) if name.startswith(known)]
        # Within a test's own transaction, the outermost savepoint stands for the product's.
        if connection.savepoint_ids and connection.atomic_blocks[0]._from_testcase:
            places = held.setdefault(connection.savepoint_ids[0], set())
            assert place in places or place > max(places, default=-1), (name, places)
            places.add(place)
        return call(function, name, number)

    monkeypatch.setattr(locks, "_call", checked)
