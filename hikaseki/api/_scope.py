"""Which of this app's rows a limited user sees."""

from django.db.models import Q

from hikaseki.api.models import Webhook
from hikaseki.core._scoping import UNLIMITED_ONLY, Belonging, Scope, declare, with_record


def _gets_no_more(scope: Scope) -> Q:
    retailers = Webhook.retailers.through.objects.exclude(retailer__in=scope.retailers)
    holders = Webhook.holders.through.objects.exclude(holder__in=scope.holders)
    wider = Q(pk__in=retailers.values("webhook")) | Q(pk__in=holders.values("webhook"))
    return Q(is_limited=True) & ~wider


declare(
    {
        "api.ApiToken": Belonging(lambda scope: Q(user__staff_limit__in=scope.narrower_limits)),
        "api.KeptAnswer": UNLIMITED_ONLY,
        "api.Webhook": Belonging(_gets_no_more),
        "api.WebhookDelivery": with_record("webhook", "api.Webhook"),
    }
)
