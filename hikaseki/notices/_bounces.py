"""Takes a mail provider's reports of mail that it accepted and then could not deliver."""

from typing import Any

from django.conf import settings
from django.core.exceptions import BadRequest
from django.db import transaction
from django.db.models import Exists, OuterRef
from django.http import Http404, HttpRequest, HttpResponse
from django.urls import URLPattern, path
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt

from hikaseki.core._mail.replies import shown
from hikaseki.core.models import OutgoingMail
from hikaseki.notices.models import Delivery, MailStatus, Notice
from hikaseki.notices.operations._mail_batches import by_post_too

# The provider has given up. While it is still trying, it reports "deferred".
_UNDELIVERED = ("bounced", "rejected", "failed")


def routes() -> list[URLPattern]:
    """None without a secret, or anybody could send a customer's notices to paper."""
    is_guarded = getattr(settings, "ANYMAIL", {}).get("WEBHOOK_SECRET")
    return [path("mail/reports/", _take_report)] if is_guarded else []


@csrf_exempt
def _take_report(request: HttpRequest) -> HttpResponse:
    from anymail import signals, urls

    signals.tracking.connect(_on_event)
    name = f"{settings.HIKASEKI_MAIL_PROVIDER}_tracking_webhook"
    view = next((route.callback for route in urls.urlpatterns if route.name == name), None)
    if view is None:
        raise Http404
    try:
        return view(request)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise BadRequest("Not a report of the mail provider") from error


def _on_event(event: Any, **_others: Any) -> None:
    if event.event_type in _UNDELIVERED and event.message_id:
        reason = event.mta_response or event.description or event.reject_reason or ""
        record_bounce(shown(str(event.message_id)), shown(f"{event.event_type}: {reason}"))


@transaction.atomic
def record_bounce(provider_id: str, reason: str) -> None:
    """A repeated report changes nothing, nor does one of a mail that has been resent since."""
    # The second condition lets the database use the partial indexes.
    sent = {"provider_id": provider_id, "provider_id__gt": ""}
    failure = {"failed_at": timezone.now(), "error": reason}
    OutgoingMail.objects.filter(status=OutgoingMail.Status.SENT, **sent).update(
        status=OutgoingMail.Status.FAILED, **failure
    )
    bounced = Delivery.objects.filter(mail_status=MailStatus.SENT, **sent)
    is_replaced = Exists(Notice.objects.filter(replaces=OuterRef("notice_id")))
    bounced.filter(~is_replaced).update(post_status=by_post_too())
    bounced.update(mail_status=MailStatus.FAILED, **failure)
