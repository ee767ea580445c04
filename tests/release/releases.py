"""The released commits, and a way to run their own code."""

import hashlib
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import pytest

from tests.support.needs import missing, program
from tests.support.services import ROOT, environment

# Add each commit as it is released. Every guard in this folder then covers it.
RELEASES = ["3107c6c60b986e12606c8813b241710a66e130da"]

SURFACE_SCRIPT = Path(__file__).with_name("surface.py")

each_release = pytest.mark.parametrize(
    "commit", RELEASES, ids=lambda commit: commit[:7], scope="module"
)


def cache_folder():
    return Path(os.environ.get("TESTS_RELEASE_CACHE") or ROOT / "build/releases").resolve()


def cached(folder, fill):
    """A folder that is filled once, and appears whole even if two processes fill it at a time."""
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=folder.parent))
        try:
            fill(draft)
            try:
                draft.rename(folder)
            except OSError:
                if not folder.exists():
                    raise
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    return folder


def fingerprint(*paths):
    """Part of a cached folder's name, so that editing what made it makes it again."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


def source_of(commit):
    def unpack(folder):
        command = [program("git"), "archive", commit, "hikaseki"]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True)
        if archive.returncode:
            missing(f"the git history back to {commit[:7]}")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extraction_filter = getattr(tarfile, "data_filter", None)
            files.extractall(folder)

    return cached(cache_folder() / commit / "source", unpack)


def run_script(source, script, *arguments, **variables):
    """Runs a script of this folder in another process, where `hikaseki` is that in `source`."""
    usual = {"PYTHONPATH": source, "DJANGO_SETTINGS_MODULE": "hikaseki.config.settings"}
    done = subprocess.run(
        [sys.executable, script, *arguments],
        cwd=source,
        env=environment(**usual | variables),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        pytest.fail(f"{script.name} failed on {source}:\n{done.stderr[-6000:]}", pytrace=False)


def released_surface(commit):
    def describe(folder):
        target = folder / "surface.json"
        run_script(source_of(commit), SURFACE_SCRIPT, target, HIKASEKI_DATA_DIR=folder)

    name = f"surface-{fingerprint(SURFACE_SCRIPT, ROOT / 'requirements.lock')}"
    return json.loads(
        (cached(cache_folder() / commit / name, describe) / "surface.json").read_text()
    )
