"""A backup is a folder: `database`, `documents/`, their checksums, and a manifest written last."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import connection
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki import __version__
from hikaseki.backoffice.backup import database
from hikaseki.core._encryption import keys
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, try_lock

DATABASE = "database"
DOCUMENTS = "documents"
CHECKSUMS = "checksums.jsonl"
MANIFEST = "manifest.json"
# What may lie beside the documents without being one.
_LOCAL = {"cache", "locks", "lost+found", "mail"}


def back_up(*, folder: Path) -> int:
    """Writes a backup, even while the service runs. Returns the number of documents."""
    folder = folder.resolve()
    if not connection.introspection.table_names():
        raise Refusal(_("The database is empty, so there is nothing to back up."))
    if folder.is_relative_to(Path(settings.MEDIA_ROOT).resolve()):
        raise Refusal(_("Choose a folder outside the one that holds the documents."))
    if folder.exists() and any(folder.iterdir()):
        raise Refusal(_("%(folder)s is not empty. Choose a new folder.") % {"folder": folder})
    is_encrypted = keys.keyring().current or keys.marked_keys()
    # Changing the key replaces files, which the copy of the database might still name.
    with try_lock(Lock.ENCRYPTION) if is_encrypted else nullcontext(True) as is_free:
        if not is_free:
            raise Refusal(_("Other work on the same data is taking long. Try again later."))
        return _write_backup(folder)


def _write_backup(folder: Path) -> int:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    # The database goes first: a document is stored before the row that names it is committed,
    # so every document that this copy names is there to be copied afterwards.
    database.dump(folder / DATABASE)
    count = 0
    with (folder / CHECKSUMS).open("w") as checksums:
        for name in _copy_documents(folder / DOCUMENTS):
            print(json.dumps([name, _sha256(folder / DOCUMENTS / name)]), file=checksums)
            count += 1
    manifest = {
        "version": __version__,
        "engine": connection.vendor,
        "taken_at": timezone.localtime().isoformat(timespec="seconds"),
        "documents": count,
        "sha256": {name: _sha256(folder / name) for name in (DATABASE, CHECKSUMS)},
    }
    if needed := keys.marked_keys():
        manifest["encryption_keys"] = needed
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=2))
    return count


def restore(*, folder: Path) -> int:
    """Checks the whole backup, then fills an empty database. Returns the number of documents."""
    folder = folder.resolve()
    if connection.introspection.table_names():
        raise Refusal(
            _("The database is not empty. Restore into a new one, before running setup on it.")
        )
    database._check_direct()
    check_backup(folder)
    _check_keys(folder)
    count = 0
    for name, checksum in _listed_documents(folder):
        _put_back(folder / DOCUMENTS / name, name, checksum)
        count += 1
    database.load(folder / DATABASE)
    return count


def _check_keys(folder: Path) -> None:
    try:
        keys.keyring().require(
            json.loads((folder / MANIFEST).read_text()).get("encryption_keys", ())
        )
    except keys.KeyOutage as outage:
        raise Refusal("\n".join([str(outage), _("Nothing was restored.")])) from None


def _put_back(path: Path, name: str, checksum: str) -> None:
    """The storage may have outlived the database. What differs there is kept under a new name."""
    if default_storage.exists(name):
        with default_storage.open(name) as present:
            digest = hashlib.sha256()
            for piece in present.chunks():
                digest.update(piece)
            if digest.hexdigest() == checksum:
                return
            default_storage.save(name, present)
        default_storage.delete(name)
    with path.open("rb") as document:
        default_storage.save(name, File(document))


def check_backup(folder: Path) -> None:
    try:
        manifest = json.loads((folder / MANIFEST).read_text())
        engine = manifest["engine"]
        checksums = {name: manifest["sha256"][name] for name in (DATABASE, CHECKSUMS)}
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        raise Refusal(_("%(folder)s is not a finished backup.") % {"folder": folder}) from None
    if engine != connection.vendor:
        raise Refusal(
            _("This backup is of %(theirs)s, and cannot be restored into %(ours)s.")
            % {"theirs": engine, "ours": connection.vendor}
        )
    for name, checksum in checksums.items():
        _check_file(folder / name, checksum)
    for name, checksum in _listed_documents(folder):
        _check_file(folder / DOCUMENTS / name, checksum)


def _check_file(path: Path, checksum: str) -> None:
    if not path.is_file() or _sha256(path) != checksum:
        raise Refusal(_("%(file)s is missing or damaged. Nothing was restored.") % {"file": path})


def _listed_documents(folder: Path) -> Iterator[list[str]]:
    with (folder / CHECKSUMS).open() as checksums:
        yield from map(json.loads, checksums)


def _copy_documents(target: Path) -> Iterator[str]:
    for name in _stored_names():
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        try:
            with default_storage.open(name) as document, (target / name).open("wb") as copy:
                shutil.copyfileobj(document, copy)
        except FileNotFoundError:
            continue  # A temporary file, removed since it was listed.
        yield name


def _stored_names() -> Iterator[str]:
    """The stored files to back up: those in folders, as the top has the database and the key."""
    try:
        folders = [name for name in default_storage.listdir("")[0] if name not in _LOCAL]
    except FileNotFoundError:
        return
    while folders:
        folder = folders.pop()
        subfolders, files = default_storage.listdir(folder)
        folders += [f"{folder}/{name}" for name in subfolders]
        yield from (f"{folder}/{name}" for name in sorted(files))


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
