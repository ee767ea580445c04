"""ZIP files, within limits, and with every kind of damage turned into a message."""

import lzma
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO

from django.utils.translation import gettext as _

from hikaseki.core._storage import StorageOutage
from hikaseki.core.errors import Refusal
from hikaseki.core.tables import limits
from hikaseki.core.tables.values import shown

_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_DIRECTORY_BYTES = limits.MEBIBYTE
_RATIO_APPLIES_FROM = 16 * limits.MEBIBYTE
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
    except StorageOutage:
        raise
    except (*DAMAGE, OSError, ValueError, OverflowError, NotImplementedError):
        raise damaged() from None


def open_archive(file: IO[bytes]) -> zipfile.ZipFile:
    """Checking the declared sizes is enough: `zipfile` never unpacks more than is declared."""
    with refusing_damage():
        # Opening reads the whole directory into memory, so its size is looked at first.
        end = zipfile._EndRecData(file)  # type: ignore[attr-defined]
        if end and end[zipfile._ECD_SIZE] > _DIRECTORY_BYTES:  # type: ignore[attr-defined]
            raise _too_many_files()
        archive = zipfile.ZipFile(file)
    members = archive.infolist()
    if any(member.flag_bits & 1 for member in members):
        raise has_password()
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise Refusal(_("The ZIP file uses an unusual compression. Unzip it and import that."))
    _check_totals(len(members), sum(member.file_size for member in members), file.seek(0, 2))
    return archive


def _too_many_files() -> Refusal:
    return Refusal(
        _("The ZIP file holds more than the limit of %(limit)s files.")
        % {"limit": f"{limits.ARCHIVE_MEMBERS:,}"}
    )


def _check_totals(count: int, unzipped: int, zipped: int) -> None:
    if count > limits.ARCHIVE_MEMBERS:
        raise _too_many_files()
    limits.check_size(unzipped, limits.UNZIPPED_BYTES)
    if unzipped > max(_RATIO_APPLIES_FROM, zipped * limits.COMPRESSION_RATIO):
        raise Refusal(
            _("Unzipped, the file is over %(limit)s times as large, which is past the limit.")
            % {"limit": limits.COMPRESSION_RATIO}
        )


def has_password() -> Refusal:
    return Refusal(_("The file is protected by a password. Save it again without one."))


def documents_in(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """By name, without folders and the files that operating systems add."""
    documents = [
        member
        for member in archive.infolist()
        if not (path := member.filename.replace("\\", "/")).endswith("/")
        and not path.startswith("__MACOSX/")
        and not PurePosixPath(path).name.startswith((".", "Thumbs.db"))
    ]
    return sorted(documents, key=lambda member: member.filename)


def nested_documents(
    archive: zipfile.ZipFile, zipped_bytes: int
) -> Iterator[tuple[zipfile.ZipFile, zipfile.ZipInfo]]:
    """The documents of a ZIP and of the ZIPs in it, which count towards the same limits.

    Each must be read before the next is asked for.
    """
    count = unzipped = 0
    for holder, member in _with_inner_documents(archive):
        count, unzipped = count + 1, unzipped + member.file_size
        _check_totals(count, unzipped, zipped_bytes)
        yield holder, member


def _with_inner_documents(
    archive: zipfile.ZipFile,
) -> Iterator[tuple[zipfile.ZipFile, zipfile.ZipInfo]]:
    documents = documents_in(archive)
    limits.check_size(sum(m.file_size for m in documents if _is_zip(m)), limits.MESSAGE_BYTES)
    for member in documents:
        if not _is_zip(member):
            yield archive, member
            continue
        # A ZIP is read from its end, and a compressed stream cannot step back.
        with tempfile.TemporaryFile() as copy:
            copy.writelines(unzipped_blocks(archive, member))
            try:
                inner = open_archive(copy)
                if any(map(_is_zip, within := documents_in(inner))):
                    raise Refusal(_("ZIP files are nested past the limit of two. Unzip it once."))
            except Refusal as refusal:
                raise Refusal(f"{shown(member.filename)}: {refusal}") from None
            yield from ((inner, each) for each in within)


def _is_zip(member: zipfile.ZipInfo) -> bool:
    return member.filename.lower().endswith(".zip")


def blocks_of(file: IO[bytes]) -> Iterator[bytes]:
    while block := file.read(_BLOCK_BYTES):
        yield block


def unzipped_blocks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    with refusing_damage(), archive.open(member) as file:
        yield from blocks_of(file)
