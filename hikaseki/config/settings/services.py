"""The database, the task queue, mail and file storage."""

import json
import sys

from hikaseki.config.settings.environment import DATA_DIR, env

if env.str("DATABASE_URL", ""):
    DATABASES = {"default": env.db_url("DATABASE_URL")}
else:
    DATABASES = {
        "default": {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "hikaseki.sqlite3"}
    }
if DATABASES["default"]["ENGINE"] == "django.db.backends.sqlite3":
    # A writer takes the lock when its transaction begins, so it waits instead of failing later.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 120,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA cache_size=-65536",
    }

REDIS_URL = env.str("REDIS_URL", "")
if REDIS_URL:
    CACHES = {
        "default": {"BACKEND": "django.core.cache.backends.redis.RedisCache", "LOCATION": REDIS_URL}
    }
else:
    # Sign-in attempts are counted here, so every process must see the same cache.
    CACHES = {
        "default": {
            "BACKEND": "django.core.cache.backends.filebased.FileBasedCache",
            "LOCATION": DATA_DIR / "cache",
            "OPTIONS": {"MAX_ENTRIES": 20_000},
        }
    }
    # Warns that a web server may expose MEDIA_ROOT. Ours is the data folder, which is not served.
    SILENCED_SYSTEM_CHECKS = ["caches.W002"]
CELERY_BROKER_URL = REDIS_URL or "memory://"
CELERY_TASK_ALWAYS_EAGER = not REDIS_URL
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_ACKS_LATE = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_TIMEZONE = "Asia/Tokyo"

if env.str("EMAIL_URL", ""):
    globals().update(env.email_url("EMAIL_URL"))
else:
    EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    EMAIL_FILE_PATH = DATA_DIR / "mail"
EMAIL_TIMEOUT = 30
DEFAULT_FROM_EMAIL = env.str("HIKASEKI_FROM_EMAIL", "hikaseki@localhost")

try:
    _storage_options = dict(json.loads(env.str("HIKASEKI_STORAGE_OPTIONS", "") or "{}"))
except (TypeError, ValueError):
    sys.exit('HIKASEKI_STORAGE_OPTIONS must be a JSON object, like {"location": "/mnt/documents"}.')

# Nothing serves this folder directly: views check who is asking, then stream the file.
MEDIA_ROOT = env.str("HIKASEKI_DOCUMENTS_DIR", "") or DATA_DIR
STORAGES = {
    "default": {
        "BACKEND": env.str("HIKASEKI_STORAGE_BACKEND", "")
        or "django.core.files.storage.FileSystemStorage",
        "OPTIONS": _storage_options,
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
