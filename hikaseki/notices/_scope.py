"""Which of this app's rows are a retailer's."""

from hikaseki.contracts._scope import OF_PLAN
from hikaseki.core._scoping import SHARED, UNLIMITED_ONLY, declare, of_retailer

_OF_NOTICE = of_retailer("notice__plan__retailer")
_OF_DISCLOSURE = of_retailer("disclosure__plan__retailer")

declare(
    {
        "notices.Notice": OF_PLAN,
        "notices.Attachment": _OF_NOTICE,
        "notices.Delivery": _OF_NOTICE,
        "notices.QueuedFile": _OF_NOTICE,
        "notices.Resending": of_retailer("delivery__notice__plan__retailer"),
        "notices.Letterhead": of_retailer("retailer"),
        "notices.PrintBatch": of_retailer("retailer"),
        "notices.Disclosure": OF_PLAN,
        "notices.PlannedCertificateShare": _OF_DISCLOSURE,
        "notices.PowerMixShare": _OF_DISCLOSURE,
        "notices.PlanMenu": OF_PLAN,
        "notices.EmissionFactor": SHARED,
        "notices.LastNoticeSweep": UNLIMITED_ONLY,
        "notices.QueuedBasis": UNLIMITED_ONLY,
        "notices.QueuedSubject": UNLIMITED_ONLY,
        "notices.WaitingSubject": UNLIMITED_ONLY,
    }
)
