"""The check of the surface fails on each kind of break, and on nothing that is harmless."""

import importlib
import json
import shutil
import sys

import pytest

from tests.release.releases import RELEASES, SURFACE_SCRIPT, released_surface, run_script, source_of
from tests.release.surface import GONE, breaks, find_python_name, python_surface

RELEASED = """
from dataclasses import dataclass
from decimal import Decimal
LIMIT = 10
def price(kwh, rate=1, *, tax=0): ...
def _helper(): ...
@dataclass
class Line:
    kwh: int
    yen: int = 0
    def total(self, tax): ...
class Meter:
    def __init__(self):
        self.count = 0
"""
PRICE = "def price(kwh, rate=1, *, tax=0): ..."
TOTAL = "    def total(self, tax): ..."


@pytest.fixture
def breaks_of(tmp_path, monkeypatch):
    """What replacing some text of a small released package would break."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "shop").mkdir()
    (tmp_path / "shop/__init__.py").touch()
    (tmp_path / "shop/_moved.py").write_text(f"{PRICE}\nclass Base:\n{TOTAL}\n")

    def forget():
        importlib.invalidate_caches()
        for name in [name for name in sys.modules if name.partition(".")[0] == "shop"]:
            del sys.modules[name]

    def after(edits):
        text = RELEASED
        (tmp_path / "shop/till.py").write_text(text)
        released = python_surface("shop")
        for old, new in edits.items():
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "shop/till.py").write_text(text)
        forget()
        return [line.removeprefix("shop.till:") for line in breaks(released, find_python_name)]

    yield after
    forget()


@pytest.mark.parametrize(
    ("old", "new", "report"),
    [
        (PRICE, "", "price is gone"),
        (PRICE, "price = 3", "price can no longer be called"),
        ("LIMIT", "MOST", "LIMIT is gone"),
        ("class Line", "class Row", "Line is gone"),
        (TOTAL, "", "Line.total is gone"),
        ("self.count", "self.tally", "Meter.count is gone"),
        (", *, tax=0", "", "price no longer takes tax"),
        ("rate=1", "unit=1", "price no longer takes rate"),
        ("rate=1", "rate", "price now requires rate"),
        ("tax=0", "tax=0, day", "price now requires day"),
        ("kwh, rate", "kwh, /, rate", "price no longer takes kwh by name"),
        ("rate=1, *", "*, rate=1", "price has moved rate from place 2 (add new ones last)"),
        ("self, tax", "self, tax, day", "Line.total now requires day"),
        (
            "yen: int",
            "n: int = 0\n    yen: int",
            "Line has moved yen from place 2 (add new ones last)",
        ),
    ],
)
def test_a_break_of_a_python_name_is_reported(breaks_of, old, new, report):
    assert breaks_of({old: new}) == [report]


@pytest.mark.parametrize(
    "edits",
    [
        {PRICE: "from shop._moved import price as price"},
        {"class Line": "class Row", "class Meter": "Line = Row\nclass Meter"},
        {
            TOTAL: "",
            "@dataclass": "from shop._moved import Base\n@dataclass",
            "Line:": "Line(Base):",
        },
        {"LIMIT = 10": "LIMIT = 20"},
        {"from decimal import Decimal": "", "def _helper(): ...": ""},
        {"kwh, rate=1, *, tax=0": "kwh=0, rate=2, tax=0, *, day=None"},
    ],
    ids=["moved", "renamed", "inherited", "new value", "not its own", "more lenient"],
)
def test_a_harmless_change_passes(breaks_of, edits):
    assert breaks_of(edits) == []


# A file of the first release, some text of it, what replaces that, and what must be reported.
PRODUCT_EDITS = [
    ("core/management/commands/import_data.py", "--dry-run", "--dry", "no longer takes --dry-run"),
    ("core/commands.py", "default=clock.today()", "required=True", "now requires --as-of"),
    ("billing/resources/ledger.py", 'kind = "holds"', 'kind = "held"', "export holds is gone"),
    ("billing/resources/payments.py", '"payments"', '"paid"', "import payments is gone"),
    ("certificates/resources/settlements.py", '"精算金", ', "", "no longer takes 精算金"),
    ("core/imports/columns.py", "self.also = tuple", "self.also = () and tuple", "the heading"),
    ("core/imports/columns.py", "= optional", "= False", "import contracts now requires"),
    ("core/models/jobs.py", "attempts = ", "tries = ", "field core.Job.attempts is gone"),
    ("billing/tasks.py", '"billing.blocks"', '"blocks"', "Celery task billing.blocks is gone"),
    ("billing/tasks.py", '@job(gettext_lazy("billing run"))', "", "tasks.bill_month is gone"),
    ("config/urls.py", '"health/"', '"status/"', "route /health/"),
    ("portal/urls.py", 'name="home"', 'name="start"', "home is gone"),
    ("config/settings/base.py", "HIKASEKI_LANGUAGE", "LANGUAGE", "HIKASEKI_LANGUAGE is gone"),
    ("core/migrations/0001_initial.py", "initial = True", "", "core/migrations/0001_initial.py"),
]


def test_a_release_that_is_broken_in_every_other_way_is_reported_for_each(tmp_path):
    package = shutil.copytree(source_of(RELEASES[0]), tmp_path / "source") / "hikaseki"
    for name, old, new, _report in PRODUCT_EDITS:
        text = (package / name).read_text("utf-8")
        assert old in text, name
        (package / name).write_text(text.replace(old, new), "utf-8")
    (package / "backoffice/management/commands/backup.py").unlink()

    target = tmp_path / "surface.json"
    run_script(package.parent, SURFACE_SCRIPT, target, HIKASEKI_DATA_DIR=tmp_path)
    today = json.loads(target.read_text())["product"]
    released = released_surface(RELEASES[0])["product"]
    found = "\n".join(breaks(released, lambda thing: today.get(thing, GONE)))

    reports = ["command backup is gone", *(report for *_edit, report in PRODUCT_EDITS)]
    assert [report for report in reports if report not in found] == []
