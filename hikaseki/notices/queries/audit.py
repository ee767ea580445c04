"""Checks that every stored document is still the one that was issued."""

import hashlib
from collections.abc import Iterator
from functools import partial
from typing import Any

from django.core.files.storage import default_storage
from django.db.models import Count, Exists, F, Max, OuterRef, QuerySet
from django.utils.translation import gettext as _

from hikaseki.core._audit import IdRange, Piece, in_ranges, mismatches_in
from hikaseki.notices._sealed import ATTACHMENTS, NOTICES
from hikaseki.notices.models import Attachment, Delivery, Notice, PrintBatch, QueuedFile


def document_mismatches() -> Iterator[str]:
    return mismatches_in(_document_pieces())


def _document_pieces() -> Iterator[Piece]:
    yield _series_mismatches
    yield from in_ranges(_notice_mismatches, Notice.objects.all())
    for stored in (Notice.objects.filed(), Attachment.objects.all(), PrintBatch.objects.all()):
        yield from in_ranges(partial(_file_mismatches, stored), stored)
    for sealed in (NOTICES, ATTACHMENTS):
        yield from sealed.pieces()


def _file_mismatches(stored: QuerySet[Any], ids: IdRange) -> Iterator[str]:
    for name, recorded in stored.filter(ids.of()).order_by("pk").values_list("file", "sha256"):
        actual = _sha256(name)
        if actual is None:
            yield _("The document %(name)s is missing or unreadable.") % {"name": name}
        elif actual != recorded:
            yield _("The document %(name)s differs from its recorded SHA-256.") % {"name": name}


def _series_mismatches() -> Iterator[str]:
    series = Notice.objects.aggregate(count=Count("pk"), last=Max("serial", default=0))
    if series["count"] != series["last"]:
        yield _("Notice numbers run to %(last)s, but there are %(count)s notices.") % series


def _notice_mismatches(ids: IdRange) -> Iterator[str]:
    numbers = Notice.objects.filter(ids.of()).values_list("number", flat=True)
    queued = Exists(QueuedFile.objects.filter(notice=OuterRef("pk")))
    for number in numbers.filter(~queued, sha256=""):
        yield _("Notice %(number)s has no PDF.") % {"number": number}
    for number in numbers.exclude(sha256="").exclude(file__contains=F("number")):
        yield _("Notice %(number)s has the PDF of another.") % {"number": number}
    deliveries = Delivery.objects.filter(notice=OuterRef("pk"))
    addressed = numbers.filter(customer__isnull=False)
    for number in addressed.filter(~Exists(deliveries.filter(customer=OuterRef("customer")))):
        yield _("Notice %(number)s has no delivery record.") % {"number": number}
    for number in addressed.filter(Exists(deliveries.exclude(customer=OuterRef("customer")))):
        yield _("Notice %(number)s is delivered to another customer.") % {"number": number}


def _sha256(name: str) -> str | None:
    digest = hashlib.sha256()
    try:
        with default_storage.open(name) as file:
            for piece in file.chunks():
                digest.update(piece)
    # Each storage backend has its own exceptions.
    except Exception:
        return None
    return digest.hexdigest()
