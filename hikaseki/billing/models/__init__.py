from hikaseki.billing.models._hand_overs import HandOver
from hikaseki.billing.models.acceptances import ReadingAcceptance
from hikaseki.billing.models.corrections import LargeCorrection
from hikaseki.billing.models.going_live import GoLive, MigratedCorrection
from hikaseki.billing.models.ledger import BillingRun, Charge, Hold, Payment
from hikaseki.billing.models.rates import LossRate, TaxRate, TradingFee
from hikaseki.billing.models.readings import Reading, ReadingCorrection
from hikaseki.billing.models.work import BillingState, FeeReview
