"""Uploads that hold secrets, and their lists of errors, which are encrypted on any storage.

Such a file's name ends in `.enc`, since an upload may start with any bytes. The same content sent
as another kind of file, by mistake, is as secret, and so any file that was refused may be.
"""

import io
import posixpath
import re
from functools import partial
from typing import IO

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Q, QuerySet

from hikaseki.core import kinds
from hikaseki.core._encryption import keys
from hikaseki.core.models import DataImport

_SUFFIX = ".enc"
_COLUMNS = ("file", "problem_file")
# A file is encrypted in memory. This many bytes hold half a million accounts.
_LARGEST_REFUSED = 32 * 2**20


def secret_records() -> QuerySet[DataImport]:
    secret = [kind for kind, resource in kinds.import_kinds().items() if resource._holds_secrets]
    refused = Q(status=DataImport.Status.REFUSED, size__lte=_LARGEST_REFUSED)
    # One that was refused may have been imported since, with other columns.
    found = DataImport.objects.filter(Q(kind__in=secret) | refused | Q(file__endswith=_SUFFIX))
    return DataImport.objects.filter(sha256__in=found.values("sha256"))


def hide_if_secret(record: DataImport) -> None:
    """Encrypts each copy of the record's file that has turned out to be secret."""
    if keys.keyring().current:
        convert_files(secret_records().filter(sha256=record.sha256))
        record.refresh_from_db(fields=_COLUMNS)


def is_encrypted(name: str | None) -> bool:
    return bool(name and name.endswith(_SUFFIX))


def stored_form(name: str, content: bytes) -> tuple[str, ContentFile]:
    """The name and content to save for a secret file."""
    stored = ContentFile(keys.encrypt(content))
    return name.removesuffix(_SUFFIX) + (_SUFFIX if keys.keyring().current else ""), stored


def open_kept(name: str) -> IO[bytes]:
    file = default_storage.open(name)
    if not is_encrypted(name):
        return file
    with file:
        return io.BytesIO(keys.decrypt(file.read()))


def stored_names(records: QuerySet[DataImport]) -> list[str]:
    names = {name for row in records.values_list(*_COLUMNS) for name in row}
    return [name for name in sorted(names) if name and default_storage.exists(name)]


def convert_files(records: QuerySet[DataImport]) -> int:
    """Stores the records' files anew under the current key, and counts those that were not."""
    return sum(map(_convert, stored_names(records)))


@transaction.atomic
def _convert(name: str) -> bool:
    with default_storage.open(name) as file:
        before = file.read()
    content = keys.decrypt(before) if is_encrypted(name) else before
    new_name, after = stored_form(_first_name(name), content)
    if after.read() == before:
        return False
    new_name = default_storage.save(new_name, after)
    for column in _COLUMNS:
        DataImport.objects.filter(**{column: name}).update(**{column: new_name})
    transaction.on_commit(partial(default_storage.delete, name))
    return True


def delete_unreadable(records: QuerySet[DataImport]) -> int:
    """Deletes the records' files whose key is lost, and counts them."""
    count = 0
    for name in stored_names(records):
        try:
            open_kept(name).close()
        except keys.KeyOutage:
            for column in _COLUMNS:
                DataImport.objects.filter(**{column: name}).update(**{column: ""})
            transaction.on_commit(partial(default_storage.delete, name))
            count += 1
    return count


def _first_name(name: str) -> str:
    """Without what the storage added to tell it from another, so that names do not grow."""
    return re.sub(r"_[A-Za-z0-9]{7}(?=[.\w]*$)", "", name)


def delete_strays(records: QuerySet[DataImport]) -> None:
    """Deletes copies that no record names: superseded lists of errors, and a killed run's files."""
    for folder, owner in (("uploads", "sha256"), ("uploads/errors", "pk")):
        owners = {str(value) for value in records.values_list(owner, flat=True)}
        try:
            names = default_storage.listdir(folder)[1] if owners else []
        except FileNotFoundError:
            continue
        for name in names:
            path = posixpath.join(folder, name)
            if re.split(r"[._]", name)[0] in owners and not any(
                DataImport.objects.filter(**{column: path}).exists() for column in _COLUMNS
            ):
                default_storage.delete(path)
