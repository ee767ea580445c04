"""The API's limits, and the files of its docs page."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hikaseki.config.settings.plausibility import _positive

HIKASEKI_API_CALLS_PER_MINUTE = _positive("HIKASEKI_API_CALLS_PER_MINUTE", 3000)
HIKASEKI_API_MAX_BODY_KB = _positive("HIKASEKI_API_MAX_BODY_KB", 1024)
HIKASEKI_API_KEEP_KEYS_DAYS = _positive("HIKASEKI_API_KEEP_KEYS_DAYS", 7)
# Django's own limit, of 2.5 MB, must not be the lower one.
DATA_UPLOAD_MAX_MEMORY_SIZE = max(2560, HIKASEKI_API_MAX_BODY_KB) * 1024

# As an installed app, ninja would be imported by every command.
_ninja: Any = find_spec("ninja")
STATICFILES_DIRS = [Path(_ninja.origin).parent / "static"]
