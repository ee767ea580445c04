"""Which of this app's rows are a holder's, and which a retailer's."""

from django.db.models import Exists, OuterRef, Q

from hikaseki.certificates.models import Lot
from hikaseki.contracts._scope import OF_CONTRACT, OF_CUSTOMER
from hikaseki.core._scoping import (
    SHARED,
    UNLIMITED_ONLY,
    Belonging,
    Scope,
    declare,
    every_row,
    of_holder,
    of_retailer,
    with_record,
)

_OF_ALLOCATION = of_holder("allocation__holder")


def _supplies_no_other_holder(scope: Scope) -> Q:
    others = Lot._base_manager.exclude(holder__in=scope.holders)
    return ~Q(Exists(others.filter(facility=OuterRef("pk"))))


declare(
    {
        "certificates.AuctionResult": SHARED,
        "certificates.Facility": Belonging(
            every_row, _supplies_no_other_holder, permits=_OF_ALLOCATION.permits
        ),
        "certificates.Lot": of_holder("holder"),
        "certificates.Withdrawal": of_holder("lot__holder"),
        "certificates.Allocation": of_holder("holder"),
        "certificates.AllocatedLot": _OF_ALLOCATION,
        "certificates.AllocationCheck": _OF_ALLOCATION,
        "certificates.AllocationGroup": _OF_ALLOCATION,
        "certificates.PlanCertificateUse": _OF_ALLOCATION,
        "certificates.AllocationLine": of_holder(
            "allocation__holder", retailer="contract__plan__retailer"
        ),
        "certificates.Coverage": of_holder("allocation__holder", retailer="plan__retailer"),
        "certificates.BilledVolume": UNLIMITED_ONLY,
        "certificates.DecisionNotToNotify": OF_CONTRACT,
        "certificates.Settlement": OF_CONTRACT,
        "certificates.ShortfallDeclaration": OF_CONTRACT,
        "certificates.ShortfallClosure": of_retailer("declaration__contract__plan__retailer"),
        "certificates.TransferFile": of_retailer("retailer"),
        "certificates.SettlementPayment": of_retailer("retailer"),
        "certificates.PaymentLine": of_retailer("payment__retailer"),
        # A retailer's own account, or a customer's.
        "certificates.BankAccount": Belonging(
            lambda scope: Q(retailer__in=scope.retailers) | OF_CUSTOMER.seen(scope),
            lambda scope: Q(customer=None) | OF_CUSTOMER.changed(scope),
        ),
        "certificates.AccountApproval": with_record("account", "certificates.BankAccount"),
    }
)
