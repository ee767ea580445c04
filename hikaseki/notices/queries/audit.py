"""Checks that every stored document is still the one that was issued."""

import hashlib
from collections.abc import Iterator

from django.core.files.storage import default_storage
from django.db.models import Count, Exists, Max, OuterRef
from django.utils.translation import gettext as _

from hikaseki.notices.models import Attachment, Delivery, Notice, PrintBatch, QueuedFile


def document_mismatches() -> Iterator[str]:
    yield from _notice_mismatches()
    for stored in (Notice.objects.filed(), Attachment.objects.all(), PrintBatch.objects.all()):
        for name, recorded in stored.order_by("pk").values_list("file", "sha256").iterator():
            actual = _sha256(name)
            if actual is None:
                yield _("The document %(name)s is missing or unreadable.") % {"name": name}
            elif actual != recorded:
                yield _("The document %(name)s differs from its recorded SHA-256.") % {"name": name}


def _notice_mismatches() -> Iterator[str]:
    series = Notice.objects.aggregate(count=Count("pk"), last=Max("serial", default=0))
    if series["count"] != series["last"]:
        yield _("Notice numbers run to %(last)s, but there are %(count)s notices.") % series
    queued = Exists(QueuedFile.objects.filter(notice=OuterRef("pk")))
    for number in Notice.objects.filter(~queued, sha256="").values_list("number", flat=True):
        yield _("Notice %(number)s has no PDF.") % {"number": number}
    delivered = Exists(
        Delivery.objects.filter(notice=OuterRef("pk"), customer=OuterRef("customer"))
    )
    undelivered = Notice.objects.filter(~delivered, customer__isnull=False)
    for number in undelivered.values_list("number", flat=True):
        yield _("Notice %(number)s has no delivery record.") % {"number": number}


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
