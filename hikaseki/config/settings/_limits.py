"""How much an imported file may hold, and how long one that was not imported is kept."""

from hikaseki.config.settings.plausibility import _positive

HIKASEKI_MAX_TABLE_MB = _positive("HIKASEKI_MAX_TABLE_MB", 1024)
HIKASEKI_MAX_UNZIPPED_MB = _positive("HIKASEKI_MAX_UNZIPPED_MB", 8192)
HIKASEKI_MAX_COMPRESSION_RATIO = _positive("HIKASEKI_MAX_COMPRESSION_RATIO", 500)
HIKASEKI_MAX_ROWS = _positive("HIKASEKI_MAX_ROWS", 20_000_000)
HIKASEKI_MAX_COLUMNS = _positive("HIKASEKI_MAX_COLUMNS", 1000)
HIKASEKI_MAX_PADDING = _positive("HIKASEKI_MAX_PADDING", 1_200_000)
HIKASEKI_KEEP_UPLOADS_DAYS = _positive("HIKASEKI_KEEP_UPLOADS_DAYS", 30)
