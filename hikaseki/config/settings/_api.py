"""The API's limits, and the files of its docs page."""

import sys
from importlib.util import find_spec
from ipaddress import ip_network
from pathlib import Path
from typing import Any

from hikaseki.config.settings.environment import env
from hikaseki.config.settings.plausibility import _positive

HIKASEKI_API_CALLS_PER_MINUTE = _positive("HIKASEKI_API_CALLS_PER_MINUTE", 3000)
HIKASEKI_API_MAX_BODY_KB = _positive("HIKASEKI_API_MAX_BODY_KB", 1024)
HIKASEKI_API_KEEP_KEYS_DAYS = _positive("HIKASEKI_API_KEEP_KEYS_DAYS", 7)
HIKASEKI_API_KEEP_EVENTS_DAYS = _positive("HIKASEKI_API_KEEP_EVENTS_DAYS", 30)
# Django's own limit, of 2.5 MB, must not be the lower one.
DATA_UPLOAD_MAX_MEMORY_SIZE = max(2560, HIKASEKI_API_MAX_BODY_KB) * 1024

HIKASEKI_WEBHOOK_SECONDS = _positive("HIKASEKI_WEBHOOK_SECONDS", 15)
try:
    HIKASEKI_WEBHOOK_INTERNAL_NETWORKS = [
        ip_network(text)
        for text in env.str("HIKASEKI_WEBHOOK_INTERNAL_NETWORKS", "").replace(",", " ").split()
    ]
except ValueError as error:
    sys.exit(f"HIKASEKI_WEBHOOK_INTERNAL_NETWORKS must be like 10.0.1.5,10.0.2.0/24: {error}.")

# As an installed app, ninja would be imported by every command.
_ninja: Any = find_spec("ninja")
STATICFILES_DIRS = [Path(_ninja.origin).parent / "static"]
