from hikaseki.certificates.models.accounts import AccountType, BankAccount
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
from hikaseki.certificates.models.settlements import (
    Settlement,
    ShortfallDeclaration,
    ShortfallGround,
)
from hikaseki.certificates.models.stock import Facility, Lot, Withdrawal, WithdrawalReason
from hikaseki.certificates.models.transfers import (
    PaymentLine,
    PaymentStatus,
    SettlementPayment,
    TransferFile,
)
from hikaseki.certificates.models.volumes import BilledVolume
