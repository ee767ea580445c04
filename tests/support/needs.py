"""Tests that need a server or a browser skip without it, except in CI, where that is a failure."""

import os
import shutil

import pytest


def missing(what):
    if os.environ.get("TESTS_MUST_NOT_SKIP"):
        pytest.fail(f"CI must provide {what}")
    pytest.skip(f"needs {what}")


def program(*names):
    """The path of the first of these programs that is installed."""
    return next(filter(None, map(shutil.which, names)), None) or missing(names[0])
