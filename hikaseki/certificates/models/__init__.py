from hikaseki.certificates.models.accounts import AccountApproval, AccountType, BankAccount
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
    DecisionNotToNotify,
    Settlement,
    ShortfallClosure,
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
