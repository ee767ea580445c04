"""The docs name only what exists, and leave no setting out."""

import os
import pkgutil
import re
import runpy
from operator import attrgetter
from pathlib import Path

import environ
import pytest
from django.apps import apps

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "hikaseki"
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def links(page):
    """Each relative link, as the file that it leads to and the heading in it."""
    for target in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_relative_link_leads_to_a_file_and_its_heading():
    broken = [
        f"{page.name}: {os.path.relpath(target, ROOT)}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]

    assert broken == []


def test_the_readme_lists_every_page():
    readme, *pages = PAGES

    assert set(pages) - {target for target, _anchor in links(readme)} == set()


def test_the_settings_page_has_a_row_for_just_the_variables_that_are_read(monkeypatch):
    read = set()
    get_value = environ.Env.get_value

    def record(self, name, *args, **kwargs):
        read.add(name)
        return get_value(self, name, *args, **kwargs)

    monkeypatch.setattr(environ.Env, "get_value", record)
    for module in (ROOT / "hikaseki/config/settings").glob("*.py"):
        runpy.run_path(str(module))

    rows = re.findall(r"^\| `(\w+)` \|", prose(DOCS / "settings.md"), flags=re.MULTILINE)
    assert sorted(rows) == sorted(read)


def models_by_name():
    return {model.__name__: model for model in apps.get_models()}


def test_the_glossarys_code_names_exist():
    names = set(re.findall(r"`([^`]+)`", prose(DOCS / "glossary.md"))) - {"hikaseki"}

    def exists(name):
        model, _, attribute = name.partition(".")
        try:
            if name[0].islower():
                pkgutil.resolve_name(f"hikaseki.{name}")
            else:
                attrgetter(attribute or "_meta")(models_by_name()[model])
        except (AttributeError, ImportError, KeyError):
            return False
        return True

    assert "Charge.cycle" in names
    assert [name for name in sorted(names) if not exists(name)] == []


def test_the_glossarys_japanese_terms_are_on_screen():
    catalogues = "".join(path.read_text() for path in PACKAGE.glob("**/ja/LC_MESSAGES/django.po"))
    cells = re.findall(r"^\| ([^|A-Za-z]+) \|", prose(DOCS / "glossary.md"), flags=re.MULTILINE)
    terms = [term for cell in cells for term in cell.split(", ")]

    assert "算定月" in terms
    assert [term for term in terms if term not in catalogues] == []


def test_the_diagram_of_tables_joins_only_those_that_a_key_joins():
    models = models_by_name()
    joins = re.findall(r"(\w+) \S\S--\S\S (\w+) :", (DOCS / "data.md").read_text())

    assert ("Site", "Reading") in joins
    for parent, child in joins:
        assert models[parent] in {field.related_model for field in models[child]._meta.fields}


@pytest.mark.parametrize("name", ["architecture.md", "contributing.md", "data.md"])
def test_the_files_that_a_page_for_maintainers_names_exist(name):
    paths = re.findall(r"`(\w+/[\w/]+(?:\.py|/))`", prose(DOCS / name))

    assert paths
    assert [p for p in paths if not ((ROOT / p).exists() or (PACKAGE / p).exists())] == []
