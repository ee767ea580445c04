"""What a limited user sees of the records of work."""

from django.db.models import Q

from hikaseki.core._scoping import (
    HIDDEN,
    UNLIMITED_ONLY,
    Belonging,
    Scope,
    declare,
    of_author,
    with_record,
)


def _own_events(scope: Scope) -> Q:
    return (
        Q(retailer_id__in=scope.retailers)
        | Q(holder_id__in=scope.holders)
        | Q(retailer_id=None, holder_id=None, data_import=None)
        | Q(data_import__isnull=False) & with_record("data_import", "core.DataImport").seen(scope)
    )


declare(
    {
        "core.Change": of_author("made_by", "made_at"),
        "core.DataImport": of_author("user", "created_at"),
        "core.EncryptionKeyMark": UNLIMITED_ONLY,
        "core.FeedEvent": Belonging(_own_events),
        "core.Job": of_author("user", "created_at"),
        "core.MailTally": UNLIMITED_ONLY,
        "core.OutgoingMail": HIDDEN,
        "core.Seal": UNLIMITED_ONLY,
        "core.WorkerShift": UNLIMITED_ONLY,
    }
)
