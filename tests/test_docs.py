"""The docs name only what exists, and leave no setting out."""

import os
import re
import runpy
from pathlib import Path

import environ

ROOT = Path(__file__).resolve().parents[1]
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
