"""ZIP files, within limits, and with every kind of damage turned into a message."""

import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.core.tables import limits

_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_DIRECTORY_BYTES = limits.MEBIBYTE
_RATIO_APPLIES_FROM = 100 * limits.MEBIBYTE
_BLOCK_BYTES = 256 * 1024
DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error, EOFError)


def is_archive(head: bytes) -> bool:
    return head.startswith(_SIGNATURES)


def damaged() -> Refusal:
    return Refusal(_("The file is damaged or incomplete. Save or download it again."))


@contextmanager
def refusing_damage() -> Iterator[None]:
    try:
        yield
    except (*DAMAGE, OSError, ValueError, OverflowError, NotImplementedError):
        raise damaged() from None


def open_archive(file: IO[bytes]) -> zipfile.ZipFile:
    """Checking the declared sizes is enough: `zipfile` never unpacks more than is declared."""
    too_many = Refusal(
        _("The ZIP file holds more than the limit of %(limit)s files.")
        % {"limit": f"{limits.ARCHIVE_MEMBERS:,}"}
    )
    with refusing_damage():
        # Opening reads the whole directory into memory, so its size is looked at first.
        end = zipfile._EndRecData(file)  # type: ignore[attr-defined]
        if end and end[zipfile._ECD_SIZE] > _DIRECTORY_BYTES:  # type: ignore[attr-defined]
            raise too_many
        archive = zipfile.ZipFile(file)
    members = archive.infolist()
    if len(members) > limits.ARCHIVE_MEMBERS:
        raise too_many
    if any(member.flag_bits & 1 for member in members):
        raise has_password()
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise Refusal(_("The ZIP file uses an unusual compression. Unzip it and import that."))
    unzipped = sum(member.file_size for member in members)
    limits.check_size(unzipped, limits.UNZIPPED_BYTES)
    zipped = file.seek(0, 2)
    if unzipped > max(_RATIO_APPLIES_FROM, zipped * limits.COMPRESSION_RATIO):
        raise Refusal(
            _("Unzipped, the file is over %(limit)s times as large, which is past the limit.")
            % {"limit": limits.COMPRESSION_RATIO}
        )
    return archive


def has_password() -> Refusal:
    return Refusal(_("The file is protected by a password. Save it again without one."))


def documents_in(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """By name, without folders and the files that operating systems add."""
    documents = [
        member
        for member in archive.infolist()
        if not member.filename.endswith("/")
        and not member.filename.startswith("__MACOSX/")
        and not PurePosixPath(member.filename).name.startswith((".", "Thumbs.db"))
    ]
    return sorted(documents, key=lambda member: member.filename)


def blocks_of(file: IO[bytes]) -> Iterator[bytes]:
    while block := file.read(_BLOCK_BYTES):
        yield block


def unzipped_blocks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    with refusing_damage(), archive.open(member) as file:
        yield from blocks_of(file)
