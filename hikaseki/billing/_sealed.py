"""Billing's sealed rows. A first option charge needs none: the ledger check works it out again."""

from django.db.models import Q

from hikaseki.billing.models import BillingRun, Charge, HandOver
from hikaseki.core._seals import Sealed

RUNS = Sealed("run", BillingRun, Q(is_open=False), leaves_out=("handed_over_at",))
HAND_OVERS = Sealed("hand-over", BillingRun, Q(handed_over_at__isnull=False))
PARTS_HANDED_OVER = Sealed("part", HandOver)
FEES_AND_CORRECTIONS = Sealed(
    "charge",
    Charge,
    Q(Q(kind=Charge.Kind.CERTIFICATE_FEE) | Q(cause_ids__isnull=False), run__is_open=False),
)
