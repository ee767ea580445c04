"""Which of this app's rows a limited user sees."""

from django.db.models import Q

from hikaseki.core._scoping import UNLIMITED_ONLY, Belonging, declare

declare(
    {
        "api.ApiToken": Belonging(lambda scope: Q(user__staff_limit__in=scope.narrower_limits)),
        "api.KeptAnswer": UNLIMITED_ONLY,
    }
)
