"""The secret and encryption keys, hosts, transport security, the content policy and logs."""

import sys
from urllib.parse import urlsplit

from hikaseki.config.secret_key import stored_secret_key
from hikaseki.config.settings.environment import BASE_URL, DATA_DIR, env, verbatim


def _encryption_key(name: str) -> str:
    key = verbatim(name)
    if 0 < len(key) < 16:
        sys.exit(f"{name} is too short. Make one with: openssl rand -base64 32")
    return key


SECRET_KEY = env.str("SECRET_KEY", "") or stored_secret_key(DATA_DIR)
HIKASEKI_ENCRYPTION_KEY = _encryption_key("HIKASEKI_ENCRYPTION_KEY")
HIKASEKI_OLD_ENCRYPTION_KEY = _encryption_key("HIKASEKI_OLD_ENCRYPTION_KEY")
ALLOWED_HOSTS = env.list("ALLOWED_HOSTS", default=[]) or [
    urlsplit(BASE_URL).hostname,
    "127.0.0.1",
    "localhost",
]

_IS_HTTPS = urlsplit(BASE_URL).scheme == "https"
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = LANGUAGE_COOKIE_SECURE = _IS_HTTPS
CSRF_COOKIE_HTTPONLY = True
# How many reverse proxies stand in front. With none, their headers are anybody's to forge.
ALLAUTH_TRUSTED_PROXY_COUNT = env.int("HIKASEKI_PROXY_COUNT", 1 if _IS_HTTPS else 0)
if ALLAUTH_TRUSTED_PROXY_COUNT:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
if _IS_HTTPS:
    CSRF_TRUSTED_ORIGINS = [f"https://{urlsplit(BASE_URL).netloc}"]
    SECURE_SSL_REDIRECT = True
    SECURE_REDIRECT_EXEMPT = [r"^health/(jobs/|pages/)?$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 60 * 60
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'none'"],
        "script-src": ["'self'"],
        "style-src": ["'self'"],
        "img-src": ["'self'", "data:"],
        "form-action": ["'self'"],
        "base-uri": ["'none'"],
        "frame-ancestors": ["'none'"],
    }
}
# Added under /admin/. Unfold's Alpine.js evaluates attributes, and its theme is an inline style.
HIKASEKI_STAFF_CONTENT_POLICY = {
    "script-src": ["'unsafe-eval'"],
    "style-src": ["'unsafe-inline'"],
    "font-src": ["'self'"],
    "connect-src": ["'self'"],
}

# Django's default logs nothing to the console once DEBUG is off.
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "redacting": {
            "()": "hikaseki.config.logs.RedactingFormatter",
            "fmt": "%(asctime)s %(levelname)s %(name)s %(message)s",
            "secrets": [
                SECRET_KEY,
                HIKASEKI_ENCRYPTION_KEY,
                HIKASEKI_OLD_ENCRYPTION_KEY,
                verbatim("HIKASEKI_OIDC_CLIENT_SECRET"),
            ],
        }
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "redacting"}},
    "root": {"handlers": ["stderr"], "level": env.str("HIKASEKI_LOG_LEVEL", "WARNING").upper()},
    "loggers": {
        "django": {"handlers": [], "level": "NOTSET"},
        "django.server": {"handlers": ["stderr"], "level": "INFO", "propagate": False},
        # With DEBUG on, it would log every query with its values.
        "django.db.backends": {"level": "INFO"},
    },
}
CELERY_WORKER_HIJACK_ROOT_LOGGER = False

# Whether an approver must be someone other than the author.
HIKASEKI_FOUR_EYES = env.bool("HIKASEKI_FOUR_EYES", False)
