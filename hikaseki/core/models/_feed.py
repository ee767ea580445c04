"""What other systems are told of."""

from enum import StrEnum

from django.db import models

from hikaseki.core.models.imports import DataImport


class FeedKind(StrEnum):
    """Other systems go by these values, so none may change."""

    APPLICATION_RECEIVED = "application.received"
    APPLICATION_ANSWERED = "application.answered"
    REQUEST_RECEIVED = "request.received"
    REQUEST_AMENDED = "request.amended"
    REQUEST_ANSWERED = "request.answered"
    CONTRACT_ENDED = "contract.ended"
    CONTRACT_END_REVOKED = "contract.end_revoked"
    CONTRACT_VOIDED = "contract.voided"
    CONTRACT_REINSTATED = "contract.reinstated"
    RUN_CLOSED = "run.closed"
    HOLD_RAISED = "hold.raised"
    ALLOCATION_CONFIRMED = "allocation.confirmed"
    SETTLEMENT_MADE = "settlement.made"
    NOTICE_ISSUED = "notice.issued"
    IMPORT_FINISHED = "import.finished"
    IMPORT_UNDONE = "import.undone"


class FeedEvent(models.Model):
    """Something that happened, with the business numbers that its records had at the time."""

    # Its place in the feed. Ids are not committed in order, so this is given after the commit.
    number = models.BigIntegerField(null=True, unique=True)
    kind = models.CharField(max_length=30)
    occurred_at = models.DateTimeField()
    data = models.JSONField()
    # Whose it is: one of these, or everyone's.
    retailer_id = models.BigIntegerField(null=True)
    holder_id = models.BigIntegerField(null=True)
    data_import = models.ForeignKey(
        DataImport, models.DO_NOTHING, "+", null=True, db_constraint=False, db_index=False
    )

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.number} {self.kind}"
