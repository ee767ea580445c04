"""How much a file may hold. Each is well above a month of a million sites."""

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal

MEBIBYTE = 1024**2
GIBIBYTE = 1024**3

TABLE_BYTES = GIBIBYTE
# A ZIP file or XML.
MESSAGE_BYTES = 8 * GIBIBYTE
# Half-hourly values take about 130 kB of XML for each site and month.
UNZIPPED_BYTES = 256 * GIBIBYTE
WORKBOOK_UNZIPPED_BYTES = 4 * GIBIBYTE
# Real XML shrinks some tens of times; only a file built to exhaust a server nears deflate's 1,030.
COMPRESSION_RATIO = 500
ARCHIVE_MEMBERS = 1_000
XLS_BYTES = 64 * MEBIBYTE
ROWS = 20_000_000
# Columns further right are not looked at.
COLUMNS = 1_000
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


def cell_too_long() -> str:
    return _("A cell is longer than the limit of %(limit)s characters.") % {
        "limit": f"{CELL_CHARACTERS:,}"
    }
