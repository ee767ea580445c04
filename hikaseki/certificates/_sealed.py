"""Certificates' sealed rows. Lines and most coverages need no seal, having a fingerprint."""

from django.db.models import Q

from hikaseki.certificates import models
from hikaseki.core._seals import Sealed

_CONFIRMED = Q(allocation__confirmed_on__isnull=False)

ALLOCATIONS = Sealed(
    "allocation",
    models.Allocation,
    Q(confirmed_on__isnull=False),
    leaves_out=("status", "was_found_out_of_date"),
)
ALLOCATION_PARTS = (
    Sealed("allocation group", models.AllocationGroup, _CONFIRMED),
    Sealed("allocated lot", models.AllocatedLot, _CONFIRMED),
    Sealed("plan's use", models.PlanCertificateUse, _CONFIRMED),
    Sealed("split coverage", models.Coverage, _CONFIRMED & Q(split__isnull=False)),
)
DECLARATIONS = Sealed("declaration", models.ShortfallDeclaration)
CLOSURES = Sealed("closure", models.ShortfallClosure)
DECISIONS = Sealed("decision not to notify", models.DecisionNotToNotify)
SETTLEMENTS = Sealed("settlement", models.Settlement)
