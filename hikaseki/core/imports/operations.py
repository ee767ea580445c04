"""Keeping a file, previewing it and importing it. The admin and the command both come here."""

import hashlib
import io
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import asdict
from datetime import date
from functools import partial
from pathlib import Path
from typing import IO, Any

from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.core import clock, kinds
from hikaseki.core._effects import Trial
from hikaseki.core._storage import as_outage
from hikaseki.core.errors import Refusal
from hikaseki.core.imports import _encrypted_files
from hikaseki.core.imports._expiry import lasting_copy
from hikaseki.core.imports._feed import feed_imports
from hikaseki.core.imports._mappings import recall
from hikaseki.core.imports._source import FileMapping
from hikaseki.core.imports.report import EXAMPLES, Effect, Problem, Report
from hikaseki.core.models import DataImport
from hikaseki.core.models._feed import FeedKind
from hikaseki.core.progress import Progress
from hikaseki.core.tables.encodings import codec_named
from hikaseki.core.tables.reading import check_limits
from hikaseki.core.tables.values import CellError, shown
from hikaseki.core.tables.writing import FileFormat, write_table

_FINISHED = (DataImport.Status.IMPORTED, DataImport.Status.UNDONE)


class ImportRefusal(Refusal):
    def __init__(
        self, file_name: str, problems: list[Problem], record: DataImport | None = None
    ) -> None:
        summary = _("%(file)s: nothing was imported. Errors: %(count)s") % {
            "file": file_name,
            "count": f"{len(problems):,}",
        }
        super().__init__("\n".join([summary, *map(str, problems)]))
        self.problems, self.record = problems, record


def import_path(
    *,
    kind: str,
    path: Path | str,
    user: Any = None,
    dry_run: bool = False,
    encoding: str = "",
    as_of: date | None = None,
    progress: Progress | None = None,
    sheet: str = "",
    columns: Mapping[str, str] | None = None,
    answers: Mapping[str, str] | None = None,
) -> DataImport:
    """Keeps and imports the file at a path, or raises ImportRefusal with every problem.

    `columns` gives fields the header or letter of their column, or "" to leave one unread.
    `answers` are as for `keep_file`.
    """
    path = Path(path)
    try:
        file = path.open("rb")
    except OSError as error:
        raise Refusal(
            _("%(file)s cannot be opened: %(reason)s") % {"file": path, "reason": error.strerror}
        ) from None
    with file:
        record = keep_file(
            kind=kind, file=file, name=path.name, user=user, encoding=encoding, answers=answers
        )
    if sheet or columns:
        _choose_mapping(record, FileMapping(sheet, columns or {}))
    return run_import(
        record=record, dry_run=dry_run, user=user, as_of=as_of or clock.today(), progress=progress
    )


def keep_file(
    *,
    kind: str,
    file: IO[bytes],
    name: str,
    user: Any = None,
    encoding: str = "",
    answers: Mapping[str, str] | None = None,
) -> DataImport:
    """Stores a file for import, under its hash, so that the same one sent twice is kept once.

    `answers` gives what a kind may ask of a whole file, such as its `area`.
    """
    resource = kinds.import_kind(kind)
    answered = _read_answers(resource, answers or {})
    if not file.seekable():
        raise Refusal(_("Give a file, not a pipe."))
    try:
        check_limits(file)
    except Refusal as refusal:
        raise ImportRefusal(shown(name), [Problem(0, "", str(refusal))]) from None
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    digest = hashlib.sha256()
    for block in File(file).chunks():
        digest.update(block)
    stored = lasting_copy(digest.hexdigest())
    path, content = f"uploads/{digest.hexdigest()}", File(file)
    is_secret = resource._holds_secrets or _encrypted_files.is_encrypted(stored)
    # In a transaction, so that a change of key waits for it.
    with transaction.atomic() if is_secret else nullcontext():
        if is_secret:
            file.seek(0)
            path, content = _encrypted_files.stored_form(path, file.read())
        stored_size = content.size if is_secret else size
        if not (
            stored
            and default_storage.exists(stored)
            and default_storage.size(stored) == stored_size
        ):
            stored = default_storage.save(path, content)
        record = DataImport.objects.create(
            kind=kind,
            file=stored,
            file_name=shown(name, 200),
            size=size,
            sha256=digest.hexdigest(),
            encoding=encoding and codec_named(encoding),
            user=user,
            answers=answered,
        )
        if is_secret:
            # It may have been sent before as another kind, and kept in the clear.
            _encrypted_files.hide_if_secret(record)
    return record


def _read_answers(resource: Any, answers: Mapping[str, str]) -> dict[str, Any]:
    given = {name: text for name, text in answers.items() if text}
    if unasked := given.keys() - set(resource._asked):
        message = _("A file of the kind %(kind)s takes no “%(name)s”.")
        raise Refusal(message % {"kind": resource.kind, "name": min(unasked)})
    try:
        return {name: resource.fields[name].read(text) for name, text in given.items()}
    except CellError as error:
        raise Refusal(str(error)) from None


def _choose_mapping(record: DataImport, mapping: FileMapping) -> None:
    """Has a kept file read another way, which must be checked before it can be confirmed."""
    waiting = DataImport.objects.filter(pk=record.pk).exclude(status__in=_FINISHED)
    if not waiting.update(mapping=asdict(mapping), status=DataImport.Status.RECEIVED):
        raise Refusal(_("The file has been imported."))


def run_import(
    *,
    record: DataImport,
    dry_run: bool,
    as_of: date,
    user: Any = None,
    progress: Progress | None = None,
) -> DataImport:
    """Previews or imports a kept file. The outcome is saved with the data, so it imports once."""
    resource = kinds.import_kind(record.kind)(
        user=user, as_of=as_of, is_preview=dry_run, progress=progress
    )
    report = resource.report
    _check_kept(record)
    with _encrypted_files.open_kept(str(record.file)) as stored, transaction.atomic():
        record = DataImport.objects.select_for_update().get(pk=record.pk)
        if record.status in _FINISHED:
            return record
        _check_kept(record)
        resource._mapping = FileMapping(**record.mapping)
        resource._file_name, resource._answers = record.file_name, record.answers
        # What was previewed is what is imported, whatever has been remembered since.
        if record.status != DataImport.Status.PREVIEWED:
            resource._recall = partial(recall, record.kind)
        file = io.BufferedReader(
            _Watched(stored, lambda at: resource.advance(read=at / (record.size or 1))), 256 * 1024
        )
        trial = Trial(has_time=True) if dry_run else None

        def work() -> None:
            resource.import_file(file, encoding=record.encoding or None)
            if trial and not report.problems:
                trial.look()

        resource._all_or_nothing(work, record)
        status_before = record.status
        _save_outcome(record, report, dry_run=dry_run, user=user)
        if not dry_run and record.status != status_before:
            feed_imports(FeedKind.IMPORT_FINISHED, DataImport.objects.filter(pk=record.pk))
    if report.problems:
        # It may be bank accounts, sent as the wrong kind.
        with suppress(OSError):
            _encrypted_files.hide_if_secret(record)
        raise ImportRefusal(record.file_name, report.problems, record)
    if trial and (found := trial.settle()):
        record.details["effect"] = {"facts": found.facts, "warnings": found.warnings}
        previewed = DataImport.objects.filter(pk=record.pk, status=DataImport.Status.PREVIEWED)
        previewed.update(details=record.details)
    return record


def _check_kept(record: DataImport) -> None:
    if not record.file:
        raise Refusal(_("The file was not imported, and has been deleted. Send it again."))


def _save_outcome(record: DataImport, report: Report, *, dry_run: bool, user: Any) -> None:
    for effect in Effect:
        setattr(record, f"{effect}_count", 0 if report.problems else report.counts[effect])
    if not report.problems and not report.counts.total():
        report.remark(_("The file has no rows of data."))
    record.problem_count = len(report.problems)
    mapping = report.source.mapping
    record.details = {
        "remarks": report.remarks,
        "facts": report.facts,
        "source": asdict(report.source),
    }
    if report.problems:
        record.status = DataImport.Status.REFUSED
        record.details["problems"] = report.problems[:EXAMPLES]
        listing = io.BytesIO()
        write_problems(listing, report.problems)
        name, content = f"{record.pk}.csv", ContentFile(listing.getvalue())
        if _encrypted_files.secret_records().filter(pk=record.pk).exists():
            name, content = _encrypted_files.stored_form(name, listing.getvalue())
        # The refusal matters more than its copy.
        with suppress(OSError):
            record.problem_file.save(name, content, save=False)
    else:
        record.status = DataImport.Status.PREVIEWED if dry_run else DataImport.Status.IMPORTED
        record.details["examples"] = {
            effect: sorted(examples, key=lambda example: example["row"])
            for effect, examples in report.examples.items()
        }
        record.mapping, record.problem_file = asdict(mapping), ""
        if not dry_run:
            record.user = user
            if (mapping.sheet or mapping.columns) and not mapping.is_remembered:
                record.remembered_layout = report.source.fingerprint
    record.finished_at = timezone.now()
    record.save()


def write_problems(file: IO[bytes], problems: list[Problem]) -> None:
    rows = ((problem.row or None, problem.column, problem.message) for problem in problems)
    write_table(file, FileFormat.CSV, (_("Row"), _("Column"), _("Error")), rows)


class _Watched(io.RawIOBase):
    """Tells how far into a file its reader is, which measures progress for every form alike."""

    def __init__(self, file: IO[bytes], on_read: Callable[[int], None]) -> None:
        self._file, self._on_read = file, on_read

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        self._on_read(self._file.tell())
        with as_outage():
            block = self._file.read(len(buffer))
        buffer[: len(block)] = block
        return len(block)
