"""Renders numbered notices and stores their PDFs."""

import hashlib
import logging
from collections.abc import Sequence

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import connection, transaction

from hikaseki.notices.letters import render_letters
from hikaseki.notices.models import Notice, QueuedFile
from hikaseki.notices.operations.claims import claiming, unclaimed

CHUNK = 100
# Each may have taken many seconds, so the rest of the chunk waits for the next sweep.
_MOST_OUTAGES_IN_A_ROW = 3

logger = logging.getLogger(__name__)


def file_chunk(*, after: int = 0, among: Sequence[int] | None = None) -> int | None:
    """Files the next queued notices past an id. Returns the last id tried, or None at the end."""
    queue = QueuedFile.objects.filter(pk__gt=after)
    if among is not None:
        queue = queue.filter(pk__in=among)
    with claiming():
        ids = list(unclaimed(queue).values_list("pk", flat=True)[:CHUNK])
        if not ids:
            return None
        pdfs = {}
        for notice in Notice.objects.filter(pk__in=ids).only(
            "serial", "number", "issued_on", "content"
        ):
            try:
                pdfs[notice] = render_letters([notice.content], dated=notice.issued_on)
            except Exception as error:
                _record_failure(notice, error)
        _store(pdfs)
    return ids[-1]


@transaction.atomic
def _store(pdfs: dict[Notice, bytes]) -> None:
    # On SQLite another worker may have filed some of them meanwhile.
    waiting = set(QueuedFile.objects.filter(notice__in=pdfs).values_list("pk", flat=True))
    stored = []
    outages: list[Exception] = []
    for notice, pdf in pdfs.items():
        if notice.pk not in waiting:
            continue
        if len(outages) >= _MOST_OUTAGES_IN_A_ROW:
            _note_error(notice, outages[-1])
            continue
        folder = f"notices/{notice.issued_on.year}/{notice.serial // 1000:05}"
        try:
            name = store_pdf(name=f"{folder}/{notice.number}.pdf", pdf=pdf)
        except Exception as error:
            outages.append(error)
            _record_failure(notice, error)
        else:
            outages.clear()
            stored.append((name, hashlib.sha256(pdf).hexdigest(), notice.pk))
    with connection.cursor() as cursor:
        # The one write that an issued notice ever gets.
        cursor.executemany(
            f"UPDATE {Notice._meta.db_table} SET file = %s, sha256 = %s"
            " WHERE id = %s AND sha256 = ''",
            stored,
        )
    QueuedFile.objects.filter(pk__in=[pk for _name, _hash, pk in stored]).delete()


def store_pdf(*, name: str, pdf: bytes) -> str:
    """Stores a PDF and gives its name, which differs if an interrupted attempt left a file."""
    return default_storage.save(name, ContentFile(pdf))


def _record_failure(notice: Notice, error: Exception) -> None:
    logger.error("Notice %s could not be filed", notice.number, exc_info=error)
    _note_error(notice, error)


def _note_error(notice: Notice, error: Exception) -> None:
    QueuedFile.objects.filter(pk=notice.pk).update(error=f"{type(error).__name__}: {error}")
