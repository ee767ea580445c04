"""Makes any Django storage keep two promises: it never overwrites, and it fails with OSError."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import IO, Any

from django.core.exceptions import SuspiciousOperation
from django.core.files import File
from django.core.files.storage import FileSystemStorage, Storage
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _

_BYTES_IN_MEMORY = 8 * 1024**2
# Django's own, then django-storages'. With one set, a backend may deny that a file exists.
_OVERWRITE_SWITCHES = ("_allow_overwrite", "file_overwrite", "overwrite_files")


class StorageOutage(OSError):
    """The storage failed, which is no fault of the work in hand: that can be tried again."""

    @property
    def advice(self) -> str:
        """For a page, where the cause would give away addresses and paths."""
        return _("The storage for documents is not available. Try again later.")


@contextmanager
def as_outage() -> Iterator[None]:
    """Each backend has exceptions of its own. An absent file or a bad name is no outage."""
    try:
        yield
    except (StorageOutage, FileNotFoundError, SuspiciousOperation):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        message = _("The storage for documents failed (%(cause)s).") % {"cause": cause}
        raise StorageOutage(message) from error


class _GuardedStorage(Storage):
    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        return Storage.get_available_name(self, name, max_length)

    def is_name_available(self, name: str, max_length: int | None = None) -> bool:
        return Storage.is_name_available(self, name, max_length)

    @as_outage()
    def save(self, name: str | None, content: IO[Any], max_length: int | None = None) -> str:
        return super().save(name, content, max_length)

    @as_outage()
    def open(self, name: str, mode: str = "rb") -> File:
        """Fetches a remote file whole, so that it cannot fail in a parser or half-way to a user."""
        if isinstance(self, FileSystemStorage) or mode != "rb":
            return super().open(name, mode)
        copy = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        with super().open(name, mode) as remote:
            shutil.copyfileobj(remote, copy)
        copy.seek(0)
        return _FetchedFile(copy, name, self)

    @as_outage()
    def exists(self, name: str) -> bool:
        return super().exists(name)

    @as_outage()
    def size(self, name: str) -> int:
        return super().size(name)

    @as_outage()
    def listdir(self, path: str) -> tuple[list[str], list[str]]:
        return super().listdir(path)

    @as_outage()
    def delete(self, name: str) -> None:
        super().delete(name)


class _FetchedFile(File):
    def __init__(self, file: IO[bytes], name: str, storage: Storage) -> None:
        super().__init__(file, name)
        self._storage = storage

    def open(self, mode: str | None = None, *args: Any, **kwargs: Any) -> "_FetchedFile":
        """Django would look for a closed file on the local disk."""
        if self.closed:
            self.file = self._storage.open(str(self.name)).file
        self.seek(0)
        return self


@cache
def _guarded_class(backend: str) -> type[Storage]:
    given = import_string(backend)
    return type(given.__name__, (_GuardedStorage, given), {})


@as_outage()
def guarded_storage(backend: str, options: dict[str, Any]) -> Storage:
    """The `BACKEND` of the default storage, around the class that the installation names."""
    storage = _guarded_class(backend)(**options)
    for switch in _OVERWRITE_SWITCHES:
        if hasattr(storage, switch):
            setattr(storage, switch, False)
    if hasattr(storage, "client_config"):
        _bound_s3(storage)
    return storage


def _bound_s3(storage: Any) -> None:
    """By default boto waits five minutes for a silent server, and downloads into memory."""
    patience = type(storage.client_config)(
        connect_timeout=5, read_timeout=20, retries={"mode": "standard", "total_max_attempts": 2}
    )
    storage.client_config = patience.merge(storage.client_config)
    storage.max_memory_size = storage.max_memory_size or _BYTES_IN_MEMORY
