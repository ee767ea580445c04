"""Uploads that were never imported hold customers' details for nothing, so they expire."""

from datetime import timedelta

from django.conf import settings
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from hikaseki.core.models import DataImport

_NOT_IMPORTED = (DataImport.Status.RECEIVED, DataImport.Status.PREVIEWED, DataImport.Status.REFUSED)
_MARGIN = timedelta(hours=1)


def _expired(ahead: timedelta = timedelta()) -> Q:
    oldest = timezone.now() + ahead - timedelta(days=settings.HIKASEKI_KEEP_UPLOADS_DAYS)
    return Q(status__in=_NOT_IMPORTED, created_at__lt=oldest)


def lasting_copy(sha256: str) -> str | None:
    """The stored file with this hash, unless a sweep may be just about to delete it."""
    lasting = DataImport.objects.filter(sha256=sha256).exclude(_expired(_MARGIN) | Q(file=""))
    return lasting.order_by("pk").values_list("file", flat=True).last()


def prune_uploads() -> None:
    """Deletes the expired files and their lists of errors. The records stay."""
    expired = DataImport.objects.filter(_expired()).exclude(file="")
    for pk in list(expired.values_list("pk", flat=True)):
        with transaction.atomic():
            # One that is locked is being imported.
            if not (record := expired.select_for_update(skip_locked=True).filter(pk=pk).first()):
                continue
            DataImport.objects.filter(pk=pk).update(file="", problem_file="")
            if not DataImport.objects.filter(sha256=record.sha256, file=record.file.name).exists():
                default_storage.delete(str(record.file))
            if record.problem_file:
                default_storage.delete(str(record.problem_file))
