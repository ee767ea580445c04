from hikaseki.certificates.models.allocations import (
    AllocatedLot,
    Allocation,
    AllocationCheck,
    AllocationGroup,
    AllocationLine,
    Coverage,
    PlanCertificateUse,
)
from hikaseki.certificates.models.auctions import AuctionResult
from hikaseki.certificates.models.stock import Facility, Lot

__all__ = [
    "AllocatedLot",
    "Allocation",
    "AllocationCheck",
    "AllocationGroup",
    "AllocationLine",
    "AuctionResult",
    "Coverage",
    "Facility",
    "Lot",
    "PlanCertificateUse",
]
