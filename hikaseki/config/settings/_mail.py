"""How fast mail may go, and providers' APIs. The relay's address is among the services."""

import json
import math
import sys
from importlib.util import find_spec
from typing import Any

from hikaseki.config.settings.environment import env


def _number(name: str, default: int, *, least: float, kind: type = int) -> Any:
    text = env.str(name, "") or str(default)
    try:
        number = kind(text)
    except ValueError:
        number = -1
    if not (math.isfinite(number) and (number >= least or number == default)):
        whole = "whole " if kind is int else ""
        sys.exit(f"{name} must be a {whole}number of {least} or more, not {text!r}.")
    return number


# RFC 5321, 4.5.3.2.6: giving up sooner on the end of a mail sends it twice.
EMAIL_TIMEOUT = _number("HIKASEKI_MAIL_TIMEOUT", 600, least=1)
HIKASEKI_MAIL_CONNECTIONS = _number("HIKASEKI_MAIL_CONNECTIONS", 8, least=1)
HIKASEKI_MAIL_PER_SECOND = _number("HIKASEKI_MAIL_PER_SECOND", 0, least=0.1, kind=float)
HIKASEKI_MAIL_PER_DAY = _number("HIKASEKI_MAIL_PER_DAY", 0, least=0)

HIKASEKI_MAIL_PROVIDER = env.str("HIKASEKI_MAIL_PROVIDER", "")
_options_text = env.str("HIKASEKI_MAIL_OPTIONS", "")
_secret = env.str("HIKASEKI_MAIL_WEBHOOK_SECRET", "")
if HIKASEKI_MAIL_PROVIDER:
    if not find_spec("anymail"):
        sys.exit("HIKASEKI_MAIL_PROVIDER needs django-anymail: install hikaseki[anymail].")
    EMAIL_BACKEND = f"anymail.backends.{HIKASEKI_MAIL_PROVIDER}.EmailBackend"
    if not (
        HIKASEKI_MAIL_PROVIDER.isidentifier()
        and find_spec(f"anymail.backends.{HIKASEKI_MAIL_PROVIDER}")
    ):
        sys.exit("HIKASEKI_MAIL_PROVIDER must be a backend of django-anymail, like postmark.")
    try:
        _options = dict(json.loads(_options_text or "{}"))
    except (TypeError, ValueError):
        sys.exit('HIKASEKI_MAIL_OPTIONS must be a JSON object, like {"MAILGUN_API_KEY": "key"}.')
    ANYMAIL = {
        "REQUESTS_TIMEOUT": EMAIL_TIMEOUT,
        # Some APIs take no Message-ID or other header of ours.
        "IGNORE_UNSUPPORTED_FEATURES": True,
        **_options,
    }
    if _secret:
        if not all(len(part) >= 16 for part in _secret.partition(":")[::2]):
            sys.exit("HIKASEKI_MAIL_WEBHOOK_SECRET must be user:password, each 16 or more long.")
        ANYMAIL["WEBHOOK_SECRET"] = _secret
