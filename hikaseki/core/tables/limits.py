"""How much a file may hold. A table of a million sites is well within each default."""

from django.conf import settings
from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal

MEBIBYTE = 1024**2
GIBIBYTE = 1024**3

TABLE_BYTES = settings.HIKASEKI_MAX_TABLE_MB * MEBIBYTE
# Half-hourly values take about 130 kB of XML for each site and month.
UNZIPPED_BYTES = settings.HIKASEKI_MAX_UNZIPPED_MB * MEBIBYTE
# A ZIP file or XML.
MESSAGE_BYTES = UNZIPPED_BYTES
WORKBOOK_UNZIPPED_BYTES = min(4 * GIBIBYTE, UNZIPPED_BYTES)
# Real XML shrinks some tens of times; only a file built to exhaust a server nears deflate's 1,030.
COMPRESSION_RATIO = settings.HIKASEKI_MAX_COMPRESSION_RATIO
ARCHIVE_MEMBERS = 1_000
XLS_BYTES = 64 * MEBIBYTE
ROWS = settings.HIKASEKI_MAX_ROWS
# See `_padding.py`. Excel saves up to 1,048,576 blank rows.
PADDING = settings.HIKASEKI_MAX_PADDING
# Columns further right are not looked at.
COLUMNS = settings.HIKASEKI_MAX_COLUMNS
CELL_CHARACTERS = 32_767
LINE_CHARACTERS = MEBIBYTE
ROWS_ABOVE_HEADER = 100
PROBLEMS = 100_000
MERGES = 500_000
XML_DEPTH = 64


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise Refusal(
            _("The file holds more than the limit of %(limit)s MB. Split it into smaller files.")
            % {"limit": f"{limit // MEBIBYTE:,}"}
        )


def too_many_rows() -> Refusal:
    return Refusal(
        _("The file has more than the limit of %(limit)s rows. Split it into smaller files.")
        % {"limit": f"{ROWS:,}"}
    )


def _past_last_column() -> str:
    return _(
        "The table is wider than the limit of %(limit)s columns (HIKASEKI_MAX_COLUMNS), and the "
        "rest are not read. Move the columns that are needed to the left."
    ) % {"limit": f"{COLUMNS:,}"}


def cell_too_long() -> str:
    return _("A cell is longer than the limit of %(limit)s characters.") % {
        "limit": f"{CELL_CHARACTERS:,}"
    }
