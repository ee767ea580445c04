from hikaseki.contracts.models.changes import SiteChange
from hikaseki.contracts.models.contracts import Contract, ContractTerms, Suspension
from hikaseki.contracts.models.parties import Customer, Holder, Retailer, Site
from hikaseki.contracts.models.plans import CertificateFee, EligibleMainPlan, Plan, PlanPrice

__all__ = [
    "CertificateFee",
    "Contract",
    "ContractTerms",
    "Customer",
    "EligibleMainPlan",
    "Holder",
    "Plan",
    "PlanPrice",
    "Retailer",
    "Site",
    "SiteChange",
    "Suspension",
]
