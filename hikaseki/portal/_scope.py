"""Which of this app's rows are a retailer's."""

from django.db.models import Q

from hikaseki.contracts._scope import OF_CUSTOMER
from hikaseki.core._scoping import HIDDEN, UNLIMITED_ONLY, Belonging, declare, of_retailer

# A group opens all its customers to a user, whoever their retailers are.
_ACCESS = Belonging(OF_CUSTOMER.seen, lambda scope: OF_CUSTOMER.changed(scope) & Q(group=None))

declare(
    {
        "portal.Invitation": _ACCESS,
        "portal.Membership": _ACCESS,
        "portal.RegistrationCode": OF_CUSTOMER,
        "portal.PortalProfile": OF_CUSTOMER,
        "portal.CustomerGroup": HIDDEN,
        "portal.StaffIdentity": UNLIMITED_ONLY,
        "portal.Logo": of_retailer("retailer"),
        "portal.NoticeCopy": of_retailer("delivery__notice__plan__retailer"),
    }
)
