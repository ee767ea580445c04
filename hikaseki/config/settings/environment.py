"""What the other settings modules share."""

import sys
from pathlib import Path

import environ

env = environ.Env()

PACKAGE_DIR = Path(__file__).resolve().parents[2]
DATA_DIR = Path(env.str("HIKASEKI_DATA_DIR", "") or "data").expanduser().resolve()
try:
    DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
except OSError as error:
    sys.exit(f"HIKASEKI_DATA_DIR must be a folder. {DATA_DIR}: {error.strerror}.")
BASE_URL = (env.str("HIKASEKI_BASE_URL", "") or "http://127.0.0.1:8000").rstrip("/")


def verbatim(name: str) -> str:
    """A secret. `env.str` alone would take one that starts with "$" for another variable's name."""
    return (env.ENVIRON.get(name) or env.str(name, "")).strip()
