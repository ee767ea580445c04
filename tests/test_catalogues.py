"""No English in the Japanese screens: every message, ours or a library's, has a translation."""

import gettext
import importlib
import os
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import polib
import pytest
from django.utils.translation import templatize, trans_real

import hikaseki
from tests.support.needs import program

PACKAGE = Path(hikaseki.__file__).parent
CATALOGUES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.glob("**/ja/LC_MESSAGES/*.po"))
# Parts of the libraries that we never install or show.
UNUSED = {"tests", "management", "guardian", "constance", "location_field", "hijack", "waffle"}


def key(entry):
    return f"{entry.msgctxt}\x04{entry.msgid}" if entry.msgctxt else entry.msgid


def translations(path):
    return {key(entry): entry.msgstr or entry.msgstr_plural.get(0) for entry in polib.pofile(path)}


@pytest.mark.parametrize("catalogue", CATALOGUES, ids=str)
def test_a_catalogue_is_fully_translated(catalogue):
    entries = polib.pofile(PACKAGE / catalogue)

    assert [entry.msgid for entry in entries if not entry.translated()] == []


@pytest.mark.parametrize("catalogue", CATALOGUES, ids=str)
def test_a_catalogue_is_compiled_as_it_is_written(catalogue):
    with (PACKAGE / catalogue).with_suffix(".mo").open("rb") as compiled:
        messages = gettext.GNUTranslations(compiled)._catalog
    found = {name if isinstance(name, str) else name[0]: text for name, text in messages.items()}
    del found[""]

    assert found == {name: text for name, text in translations(PACKAGE / catalogue).items() if text}


def test_a_message_has_one_translation_since_django_merges_the_catalogues():
    texts = defaultdict(set)
    for catalogue in CATALOGUES:
        for name, text in translations(PACKAGE / catalogue).items():
            texts[name].add(text)

    assert {name: found for name, found in texts.items() if len(found) > 1} == {}


def test_the_catalogues_hold_exactly_the_messages_of_the_source(tmp_path):
    program("xgettext")
    copy = shutil.copytree(
        PACKAGE, tmp_path / "hikaseki", ignore=shutil.ignore_patterns("__pycache__", "migrations")
    )

    subprocess.run(
        [
            sys.executable,
            "-c",
            "from hikaseki.config.cli import main; main()",
            "makemessages",
            "-l",
            "ja",
        ],
        cwd=copy,
        env={
            **os.environ,
            "PYTHONPATH": str(tmp_path),
            "DJANGO_SETTINGS_MODULE": "hikaseki.config.settings",
        },
        check=True,
        capture_output=True,
    )

    extracted = {
        path.relative_to(copy): set(translations(path))
        for path in copy.glob("**/ja/LC_MESSAGES/*.po")
    }
    assert extracted == {path: set(translations(PACKAGE / path)) for path in CATALOGUES}


@pytest.mark.parametrize(
    "library", ["unfold", "simple_history", "import_export", "allauth.account", "allauth.mfa"]
)
def test_every_message_of_a_library_has_japanese(library, tmp_path):
    root = Path(importlib.import_module(library).__file__).parent
    templates = root.parent / "templates" / root.name if "." in library else root
    sources = [
        path for path in root.rglob("*.py") if UNUSED.isdisjoint(path.relative_to(root).parts)
    ]
    for number, template in enumerate([*templates.rglob("*.html"), *templates.rglob("*.txt")]):
        if UNUSED.isdisjoint(template.relative_to(templates).parts):
            sources.append(tmp_path / f"{number}.py")
            sources[-1].write_text(templatize(template.read_text()))
    keywords = ["--keyword=gettext_lazy", "--keyword=ngettext_lazy:1,2", "--keyword=pgettext:1c,2"]

    extracted = subprocess.run(
        [program("xgettext"), "-L", "Python", "--from-code=UTF-8", *keywords, "-o", "-", *sources],
        check=True,
        capture_output=True,
        text=True,
    )

    japanese = trans_real.translation("ja")._catalog
    names = [key(entry) for entry in polib.pofile(extracted.stdout)]
    assert names
    missing = [name for name in names if not (japanese.get(name) or japanese.get((name, 0)))]
    assert not missing, "\n".join(missing)
