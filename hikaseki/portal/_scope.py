"""Which of this app's rows are a retailer's."""

from hikaseki.contracts._scope import OF_CUSTOMER
from hikaseki.core._scoping import UNLIMITED_ONLY, declare, of_retailer

declare(
    {
        "portal.Invitation": OF_CUSTOMER,
        "portal.Membership": OF_CUSTOMER,
        "portal.RegistrationCode": OF_CUSTOMER,
        "portal.PortalProfile": OF_CUSTOMER,
        # A group opens all its customers to a user, whoever their retailers are.
        "portal.CustomerGroup": UNLIMITED_ONLY,
        "portal.Logo": of_retailer("retailer"),
        "portal.NoticeCopy": of_retailer("delivery__notice__plan__retailer"),
    }
)
