"""From a file of any supported form to its sheets. The content decides the form, not the name."""

import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from typing import IO

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.core.tables import archives, limits, xls, xlsx
from hikaseki.core.tables._package import Package
from hikaseki.core.tables.delimited import delimited_rows
from hikaseki.core.tables.markup import is_markup
from hikaseki.core.tables.values import Sheet, Value

_HEAD_BYTES = 1024
_NOT_TABLES = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!")


def head_of(file: IO[bytes]) -> bytes:
    file.seek(0)
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    return head


def check_limits(file: IO[bytes]) -> None:
    """Refuses what is too large at the speed of the disk, before anything is parsed or kept."""
    size = file.seek(0, io.SEEK_END)
    head = head_of(file)
    if archives.is_archive(head) or is_markup(head):
        limits.check_size(size, limits.MESSAGE_BYTES)
        return
    limits.check_size(size, limits.TABLE_BYTES)
    if size > limits.ROWS:
        blocks = archives.blocks_of(file)
        lines = sum(block.count(b"\n") or block.count(b"\r") for block in blocks)
        if lines > limits.ROWS:
            raise limits.too_many_rows()


def sheets_of(
    file: IO[bytes],
    *,
    likeness: Callable[[Sequence[Value]], int],
    encoding: str | None = None,
    with_hidden: bool = False,
) -> Iterator[Sheet]:
    """`likeness` tells how much a row looks like the header."""
    head = head_of(file)
    if not archives.is_archive(head):
        yield from _unzipped_sheets(file, head, likeness, encoding, with_hidden)
        return
    archive = archives.open_archive(file)
    if Package(archive).workbook():
        yield from xlsx.xlsx_sheets(archive, with_hidden=with_hidden)
        return
    documents = archives.documents_in(archive)
    if len(documents) != 1:
        raise _unsupported()
    limits.check_size(documents[0].file_size, limits.TABLE_BYTES)
    yield Sheet("", _zipped_text_rows(archive, documents[0], likeness, encoding))


def _unzipped_sheets(
    file: IO[bytes],
    head: bytes,
    likeness: Callable[[Sequence[Value]], int],
    encoding: str | None,
    with_hidden: bool = False,
) -> Iterator[Sheet]:
    if head.startswith(xls.SIGNATURE):
        yield from xls.xls_sheets(file, with_hidden=with_hidden)
    elif head.startswith(_NOT_TABLES) or archives.is_archive(head) or is_markup(head):
        raise _unsupported()
    else:
        yield Sheet("", delimited_rows(file, likeness=likeness, encoding=encoding))


def _zipped_text_rows(
    archive: zipfile.ZipFile,
    member: zipfile.ZipInfo,
    likeness: Callable[[Sequence[Value]], int],
    encoding: str | None,
) -> Iterator[tuple[int, Sequence[Value]]]:
    with archives.refusing_damage(), archive.open(member) as file:
        head = head_of(file)
        if head.startswith(xls.SIGNATURE):
            raise _unsupported()
        yield from next(_unzipped_sheets(file, head, likeness, encoding)).rows


def _unsupported() -> Refusal:
    return Refusal(
        _("This is not a table that can be read. Save it as CSV or as an Excel workbook (xlsx).")
    )
