from datetime import date
from typing import Any

from django.db.models import Case, Exists, OuterRef, Q, QuerySet, Value, When

from hikaseki.contracts.choices import ContractStatus
from hikaseki.contracts.models import Contract, Suspension


def with_status(contracts: QuerySet[Contract], *, day: date) -> QuerySet[Any]:
    """Gives each contract a `status`, the value of its `ContractStatus` on that day."""
    suspensions = Suspension.objects.filter(
        Q(contract=OuterRef("pk")) | Q(contract__isnull=True, plan=OuterRef("plan")),
        Q(last_day__isnull=True) | Q(last_day__gte=day),
        first_day__lte=day,
    )
    return contracts.annotate(
        status=Case(
            When(is_void=True, then=Value(ContractStatus.VOID.value)),
            When(first_day__gt=day, then=Value(ContractStatus.UPCOMING.value)),
            When(last_day__lt=day, then=Value(ContractStatus.ENDED.value)),
            When(Exists(suspensions), then=Value(ContractStatus.SUSPENDED.value)),
            When(last_day__isnull=False, then=Value(ContractStatus.ENDING.value)),
            default=Value(ContractStatus.IN_FORCE.value),
        )
    )


def status_of(*, contract: Contract, day: date) -> ContractStatus:
    only = with_status(Contract.objects.filter(pk=contract.pk), day=day)
    return ContractStatus(only.values_list("status", flat=True).get())
