"""What staff do to webhooks: set one up, change its secret, and send its events again."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.api._events import events_of, kinds_for, last_number
from hikaseki.api._webhooks.addresses import url_problem
from hikaseki.api._webhooks.signing import new_secret
from hikaseki.api.models import Webhook, WebhookDelivery
from hikaseki.contracts.models import Holder, Retailer
from hikaseki.contracts.operations._limits import _too_wide
from hikaseki.core._scoping import scope_of

_CHANGE_OVER = timedelta(hours=24)
_FAILING_TOO_LONG = timedelta(hours=1)


@transaction.atomic
def save_webhook(
    *,
    name: str,
    url: str,
    kinds: Sequence[str],
    retailers: Sequence[Retailer] = (),
    holders: Sequence[Holder] = (),
    is_paused: bool = False,
    webhook: Webhook | None = None,
    user: Any = None,
) -> Webhook:
    """A new one gets the events from now on. With no retailer or holder, it has them all."""
    if problem := url_problem(url):
        raise ValidationError({"url": problem})
    if user and not set(kinds) <= set(kinds_for(user)):
        raise ValidationError({"kinds": _("You may not see every one of these events yourself.")})
    if webhook:
        webhook = Webhook.objects.select_for_update().get(pk=webhook.pk)
    else:
        webhook = Webhook(secret=new_secret(), queued_through=last_number())
    webhook.name, webhook.url, webhook.kinds = name, url, [str(kind) for kind in kinds]
    webhook.is_limited, webhook.is_paused = bool(retailers or holders), is_paused
    webhook.changed_at, webhook.changed_by, webhook.rests_until = timezone.now(), user, None
    webhook.save()
    webhook.retailers.set(retailers)
    webhook.holders.set(holders)
    given, own = webhook.scope, scope_of(user)
    if own and not (given and given.retailers <= own.retailers and given.holders <= own.holders):
        raise _too_wide()
    # Narrowed, it is open to staff who may not see all that it once got.
    still_wanted = events_of(webhook.kinds, given).filter(number=OuterRef("event_id"))
    webhook.deliveries.filter(~Exists(still_wanted)).delete()
    return webhook


@transaction.atomic
def rotate_secret(*, webhook: Webhook, at_once: bool = False, user: Any = None) -> str:
    """Gives the new secret. The former one signs too for a day, unless it is to end `at_once`."""
    webhook, now = Webhook.objects.select_for_update().get(pk=webhook.pk), timezone.now()
    webhook.former_secret = "" if at_once else webhook.secret
    webhook.former_secret_ends_at = None if at_once else now + _CHANGE_OVER
    webhook.secret, webhook.changed_at, webhook.changed_by = new_secret(), now, user
    webhook.save()
    return webhook.secret


@transaction.atomic
def send_again(*, deliveries: QuerySet[WebhookDelivery]) -> int:
    """Makes them due, each with all its retries ahead, and ends their webhooks' rest."""
    Webhook.objects.filter(pk__in=deliveries.values("webhook")).update(rests_until=None)
    waiting = WebhookDelivery.Status.WAITING
    return deliveries.update(status=waiting, due_at=timezone.now(), failures=0)


def keeps_failing() -> Q:
    """Of webhooks: those that have failed for long, given an event up or lost their secret."""
    given_up = WebhookDelivery._base_manager.filter(
        webhook=OuterRef("pk"), status=WebhookDelivery.Status.GIVEN_UP
    )
    for_long = Q(failing_since__lte=timezone.now() - _FAILING_TOO_LONG)
    return Q(is_paused=False) & (for_long | Q(Exists(given_up)) | Q(secret=""))
