"""What has happened to a contract."""

from enum import StrEnum, auto

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.choices import EndCause
from hikaseki.contracts.models.contracts import Contract
from hikaseki.contracts.models.requests import ContractRequest
from hikaseki.core._journal import change_key
from hikaseki.core._model_fields import acting_user, awaiting_notice, owner_key
from hikaseki.core.issued import IssuedRecord


class Ending(models.Model):
    """A standing reason for a contract to end. Of several, the earliest gives its last day."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="endings")
    cause = models.CharField(max_length=20, choices=EndCause.choices)
    last_day = models.DateField()
    request = models.OneToOneField(
        ContractRequest, models.CASCADE, null=True, related_name="ending"
    )

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.contract} {self.last_day}"


class Renewal(models.Model):
    """A new term that a contract entered."""

    contract = owner_key(Contract, _("contract"), "renewals", db_index=False)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    awaits_notice = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = _("renewal")
        verbose_name_plural = _("renewals")
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(name="one_renewal_per_term", fields=["contract", "first_day"])
        ]
        indexes = [awaiting_notice("renewal_awaits_notice")]

    def __str__(self) -> str:
        return f"{self.contract} {self.first_day}"


class EventKind(StrEnum):
    APPLICATION_ACCEPTED = auto()
    SUCCEEDED = auto()
    REQUESTED = auto()
    REQUEST_AMENDED = auto()
    DATE_AGREED = auto()
    REQUEST_ACCEPTED = auto()
    REQUEST_CONFIRMED = auto()
    REQUEST_REFUSED = auto()
    REQUEST_WITHDRAWN = auto()
    REQUEST_LAPSED = auto()
    MAIN_CONTRACT_ENDED = auto()
    MAIN_PLAN_CHANGED = auto()
    MAIN_PLAN_INELIGIBLE = auto()
    END_REVOKED = auto()
    PRICE_OFFERED = auto()
    PRICE_AGREED = auto()
    PRICE_OBJECTED = auto()
    PRICE_APPLIED = auto()
    PRICE_RETRACTED = auto()
    VOIDED = auto()
    REINSTATED = auto()


class ContractEvent(IssuedRecord):
    """Holds bare facts, so that `queries.history` can tell it in the reader's language."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="events")
    kind = models.CharField(max_length=30)
    occurred_on = models.DateField()
    facts = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    recorded_at = models.DateTimeField(auto_now_add=True)
    recorded_by = acting_user(None, db_index=False)
    change = change_key()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.contract} {self.occurred_on} {self.kind}"
