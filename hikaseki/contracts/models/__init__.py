from hikaseki.contracts.models.changes import SiteChange
from hikaseki.contracts.models.contracts import Contract, ContractTerms, Suspension
from hikaseki.contracts.models.dated_changes import MeteringChange, PricingChange
from hikaseki.contracts.models.events import ContractEvent, Ending, EventKind, Renewal
from hikaseki.contracts.models.limits import StaffLimit
from hikaseki.contracts.models.names import NameChange
from hikaseki.contracts.models.parties import Customer, Holder, Retailer, Site
from hikaseki.contracts.models.plans import CertificateFee, EligibleMainPlan, Plan, PlanPrice
from hikaseki.contracts.models.requests import Application, ContractRequest
from hikaseki.contracts.models.revisions import Amendment, PriceOffer, PriceRevision
