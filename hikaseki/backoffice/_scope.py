"""What a limited user sees of this app's tables, and of users and roles."""

from django.db.models import Exists, OuterRef, Q

from hikaseki.contracts._scope import OF_CUSTOMER
from hikaseki.core._scoping import (
    SHARED,
    UNLIMITED_ONLY,
    Belonging,
    declare,
    every_row,
    unlimited_only,
)
from hikaseki.portal.models import Membership

declare(
    {
        # A note may be about any of the customer's contracts.
        "backoffice.CustomerNote": Belonging(
            lambda scope: OF_CUSTOMER.seen(scope) & OF_CUSTOMER.changed(scope)
        ),
        "backoffice.Sweep": unlimited_only("view_sweep", "receive_digest"),
        "backoffice.DigestTurn": UNLIMITED_ONLY,
        "backoffice.InstalledRole": UNLIMITED_ONLY,
        "backoffice.Reminder": UNLIMITED_ONLY,
        "auth.Group": SHARED,
        # Whoever sets a user's password can see what that user sees.
        "auth.User": Belonging(
            lambda scope: Q(staff_limit__in=scope.narrower_limits, is_superuser=False),
            lambda scope: ~Q(Exists(Membership._base_manager.filter(user=OuterRef("pk")))),
            read=every_row,
        ),
    }
)
