"""The database, the task queue, mail and file storage."""

import json
import sys
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from hikaseki.config._redis_url import verifying
from hikaseki.config.settings._mail import EMAIL_TIMEOUT as EMAIL_TIMEOUT
from hikaseki.config.settings.environment import DATA_DIR, env

_DATABASE_SCHEMES = ("postgres", "postgresql", "psql", "pgsql", "sqlite")


def _service(
    name: str, parse: Callable[[str], dict[str, Any]], schemes: Collection[str], example: str
) -> dict[str, Any]:
    """The message never repeats the address, which may hold a password."""
    with suppress(ValueError):
        if urlsplit(env.str(name)).scheme in schemes:
            return parse(name)
    sys.exit(f"{name} must be an address like {example}.")


if env.str("DATABASE_URL", ""):
    _example = "postgres://user:password@host:5432/name"
    DATABASES = {"default": _service("DATABASE_URL", env.db_url, _DATABASE_SCHEMES, _example)}
else:
    DATABASES = {
        "default": {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "hikaseki.sqlite3"}
    }
HIKASEKI_LOCK_SECONDS = env.int("HIKASEKI_LOCK_SECONDS", 240)
if DATABASES["default"]["ENGINE"] == "django.db.backends.sqlite3":
    # A writer takes the lock when its transaction begins, so it waits instead of failing later.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": HIKASEKI_LOCK_SECONDS,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA cache_size=-65536",
        # A sweep or a page of the calendar makes more sorts of query than the default of 128.
        "cached_statements": 1024,
    }

REDIS_URL = verifying(env.str("REDIS_URL", ""))
# Sign-in attempts are counted here, so every process must see the same cache.
_FILE_CACHE = {
    "BACKEND": "django.core.cache.backends.filebased.FileBasedCache",
    "LOCATION": DATA_DIR / "cache",
    "OPTIONS": {"MAX_ENTRIES": 20_000},
}
_REDIS_CACHE = {
    "BACKEND": "hikaseki.core._cache.RedisOrFileCache",
    "LOCATION": REDIS_URL,
    "OPTIONS": {"socket_connect_timeout": 2, "socket_timeout": 3},
    "STAND_IN": _FILE_CACHE,
}
CACHES = {"default": _REDIS_CACHE if REDIS_URL else _FILE_CACHE}
# Warns that a web server may expose MEDIA_ROOT. Ours is the data folder, which is not served.
SILENCED_SYSTEM_CHECKS = ["caches.W002"]
CELERY_BROKER_URL = REDIS_URL or "memory://"
CELERY_TASK_ALWAYS_EAGER = not REDIS_URL
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_ACKS_LATE = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_TIMEZONE = "Asia/Tokyo"

if env.str("EMAIL_URL", ""):
    _example = "smtp+tls://user:password@host:587"
    globals().update(_service("EMAIL_URL", env.email_url, env.EMAIL_SCHEMES, _example))
else:
    EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    EMAIL_FILE_PATH = DATA_DIR / "mail"
DEFAULT_FROM_EMAIL = env.str("HIKASEKI_FROM_EMAIL", "hikaseki@localhost")

try:
    _storage_options = dict(json.loads(env.str("HIKASEKI_STORAGE_OPTIONS", "") or "{}"))
except (TypeError, ValueError):
    sys.exit('HIKASEKI_STORAGE_OPTIONS must be a JSON object, like {"location": "/mnt/documents"}.')

# Nothing serves this folder directly: views check who is asking, then stream the file.
MEDIA_ROOT = env.str("HIKASEKI_DOCUMENTS_DIR", "") or DATA_DIR
STORAGES = {
    "default": {
        "BACKEND": "hikaseki.core._storage.guarded_storage",
        "OPTIONS": {
            "backend": env.str("HIKASEKI_STORAGE_BACKEND", "")
            or "django.core.files.storage.FileSystemStorage",
            "options": _storage_options,
        },
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
