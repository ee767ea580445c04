import json
from datetime import datetime
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.template.defaultfilters import date as format_moment
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.api._events import LABELS, documents_of, events_of, kinds_for, public_id
from hikaseki.api._webhooks.posting import AttemptOutcome
from hikaseki.api._webhooks.subscribing import rotate_secret, save_webhook, send_again
from hikaseki.api.admin._limit_ticks import limit_ticks
from hikaseki.api.models import Webhook, WebhookDelivery
from hikaseki.contracts.models.limits import _names_given_to
from hikaseki.core.admin._steps import StepsAdmin, step, step_page
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import admin_url, badge, link, link_column, list_url
from hikaseki.core.admin.fields import filled, form_of, model_fields
from hikaseki.core.admin.pages import admin_page, operation_page, require
from hikaseki.core.counting import tally
from hikaseki.core.models._feed import FeedKind

_MANAGING = "api.manage_webhook"
_Status = WebhookDelivery.Status
_EVENTS = pgettext_lazy("webhook", "events to send")
_SEND_AGAIN = pgettext_lazy("webhook", "Send again")
_SENT_SOON = _("It goes with the next round of deliveries, under the same webhook-id.")


class WebhookForm(forms.Form):
    def __init__(self, *args: Any, user: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        own = model_fields(Webhook, ["name", "url", "is_paused"])
        own["url"].widget.attrs |= {"placeholder": "https://erp.example.com/hooks", "size": 80}
        own["is_paused"].help_text = _("Events wait meanwhile, and are sent once it is resumed.")
        self.fields = {
            "name": own["name"],
            "url": own["url"],
            "kinds": forms.MultipleChoiceField(
                label=_EVENTS,
                choices=[(kind.value, f"{LABELS[kind]} ({kind})") for kind in kinds_for(user)],
                widget=forms.CheckboxSelectMultiple,
            ),
            **limit_ticks(user, holders_help=_("Whose allocations a limited webhook is told of.")),
            "is_paused": own["is_paused"],
        }


def _secret_page(request: HttpRequest, webhook: Webhook, secret: str) -> HttpResponse:
    context = {"secret": secret, "webhook_url": admin_url(webhook), "opts": webhook._meta}
    return admin_page(request, "api/webhook_secret.html", title=webhook.name, context=context)


def _undelivered(webhook: Webhook) -> Any:
    return webhook.deliveries.filter(status__in=[_Status.WAITING, _Status.GIVEN_UP])


@admin.register(Webhook)
class WebhookAdmin(StepsAdmin, ReadOnlyAdmin):
    list_display = ["name", "url", "reach", "state", "failing_since"]
    search_fields = ["name"]
    actions_detail = ["edit", "retry", "rotate", "remove"]

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        trouble = filled(obj, ["failing_since", "rests_until"])
        changed = ["changed_at", "changed_by"]
        return ["name", "url", "events", "reach", "state", *trouble, "log", *changed]

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        return "secret" not in lookup and super().lookup_allowed(lookup, value, request)

    @admin.display(description=_EVENTS)
    def events(self, webhook: Webhook) -> str:
        return " / ".join(str(LABELS[kind]) for kind in webhook.kinds)

    @admin.display(description=_("Limited to"))
    def reach(self, webhook: Webhook) -> str:
        return _names_given_to(webhook) if webhook.is_limited else str(_("No limit"))

    @admin.display(description=_("status"))
    def state(self, webhook: Webhook) -> str:
        if webhook.is_paused:
            return badge(pgettext_lazy("webhook", "Paused"), "quiet")
        if not webhook.secret:
            return badge(pgettext_lazy("webhook", "Needs a new secret"), "danger")
        if webhook.failing_since:
            return badge(pgettext_lazy("webhook", "Failing"), "danger")
        if webhook.deliveries.filter(status=_Status.GIVEN_UP).exists():
            return badge(pgettext_lazy("webhook", "Some events were given up"), "warning")
        return badge(pgettext_lazy("webhook", "Working"), "success")

    @admin.display(description=_("webhook deliveries"))
    def log(self, webhook: Webhook) -> str:
        def counted(status: _Status) -> tuple[str]:
            url = list_url(WebhookDelivery, webhook__id__exact=webhook.pk, status__exact=status)
            count = tally(webhook.deliveries.filter(status=status))
            return (link(url, f"{status.label} {count!s}"),)

        later = events_of(webhook.kinds, webhook.scope).filter(number__gt=webhook.queued_through)
        behind = _("Not yet queued: %(count)s") % {"count": str(tally(later))}
        return format_html_join(" / ", "{}", [*map(counted, _Status), (behind,)])

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(_MANAGING)

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require(request, _MANAGING)

        def add(values: dict[str, Any]) -> HttpResponse:
            webhook = save_webhook(**values, user=request.user)
            return _secret_page(request, webhook, webhook.secret)

        return operation_page(
            request,
            title=_("Add a webhook"),
            introduction=_("From now on, each event that you tick is posted to this URL, signed."),
            form_class=partial(WebhookForm, user=request.user),
            submit_label=_("Add the webhook"),
            perform=add,
            back_url=list_url(Webhook),
            is_edit=False,
        )

    @step(pgettext_lazy("webhook", "Change or pause"), permission=_MANAGING)
    def edit(self, request: HttpRequest, webhook: Webhook) -> HttpResponse:
        return step_page(
            request,
            webhook,
            introduction=_("The deliveries of events that it is no longer to get are deleted."),
            form_class=partial(WebhookForm, user=request.user),
            initial=forms.model_to_dict(
                webhook, ["name", "url", "kinds", "retailers", "holders", "is_paused"]
            ),
            perform=lambda values: save_webhook(**values, webhook=webhook, user=request.user),
        )

    @step(
        _("Send the undelivered again"),
        permission=_MANAGING,
        when=lambda webhook: _undelivered(webhook).exists(),
    )
    def retry(self, request: HttpRequest, webhook: Webhook) -> HttpResponse:
        return step_page(
            request,
            webhook,
            introduction=_SENT_SOON,
            facts=[(_("webhook"), webhook), (_EVENTS, str(tally(_undelivered(webhook))))],
            submit_label=_SEND_AGAIN,
            perform=lambda _values: send_again(deliveries=_undelivered(webhook)),
        )

    @step(_("Change the secret"), permission=_MANAGING)
    def rotate(self, request: HttpRequest, webhook: Webhook) -> HttpResponse:
        at_once = forms.BooleanField(
            label=_("Stop using the present secret at once"),
            help_text=_("Tick this if it may have leaked."),
            required=False,
        )
        return step_page(
            request,
            webhook,
            introduction=_("For 24 hours both secrets sign, while the receiver changes over."),
            facts=[(_("webhook"), webhook)],
            form_class=form_of(at_once=at_once),
            submit_label=_("Change the secret"),
            perform=lambda values: _secret_page(
                request, webhook, rotate_secret(webhook=webhook, user=request.user, **values)
            ),
        )

    @step(_("Delete the webhook"), permission=_MANAGING)
    def remove(self, request: HttpRequest, webhook: Webhook) -> HttpResponse:
        return step_page(
            request,
            webhook,
            introduction=_("Nothing more is sent, and its log is deleted. This cannot be undone."),
            facts=[(_("webhook"), webhook), ("URL", webhook.url)],
            submit_label=_("Delete the webhook"),
            perform=lambda _values: Webhook.objects.filter(pk=webhook.pk).delete(),
            back_url=list_url(Webhook),
        )


def _moment(moment: datetime) -> str:
    return format_moment(timezone.localtime(moment), "Y-m-d H:i:s")


def _in_words(attempt: dict[str, Any]) -> str:
    status = f" (HTTP {attempt['status']})" if attempt["status"] else ""
    return f"{AttemptOutcome(attempt['outcome']).label}{status}"


@admin.register(WebhookDelivery)
class WebhookDeliveryAdmin(StepsAdmin, ReadOnlyAdmin):
    list_display = ["event_id_sent", "receiver", "kind", "occurred", "state", "outcome", "due_at"]
    fields = ["event_id_sent", "receiver", "kind", "occurred", "state", "due_at", "log", "body"]
    list_filter = ["status", ("webhook", admin.RelatedOnlyFieldListFilter)]
    list_select_related = ["webhook", "event"]
    sortable_by = ()
    actions_detail = ["redeliver"]
    receiver = link_column("webhook", _("webhook"))

    @admin.display(description=pgettext_lazy("webhook", "event ID"))
    def event_id_sent(self, delivery: WebhookDelivery) -> str:
        return public_id(delivery.event)

    @admin.display(description=pgettext_lazy("webhook", "event"))
    def kind(self, delivery: WebhookDelivery) -> str:
        return str(LABELS[FeedKind(delivery.event.kind)])

    @admin.display(description=pgettext_lazy("webhook", "happened at"))
    def occurred(self, delivery: WebhookDelivery) -> str:
        return _moment(delivery.event.occurred_at)

    @admin.display(description=_("status"))
    def state(self, delivery: WebhookDelivery) -> str:
        tones: dict[str, str] = {_Status.DELIVERED: "success", _Status.GIVEN_UP: "danger"}
        return badge(delivery.get_status_display(), tones.get(delivery.status, "warning"))

    @admin.display(description=pgettext_lazy("webhook", "last outcome"))
    def outcome(self, delivery: WebhookDelivery) -> str:
        return _in_words(delivery.attempts[-1]) if delivery.attempts else "-"

    @admin.display(description=pgettext_lazy("webhook", "log of attempts"))
    def log(self, delivery: WebhookDelivery) -> str:
        rows = (
            (_moment(datetime.fromisoformat(each["at"])), _in_words(each), each["milliseconds"])
            for each in reversed(delivery.attempts)
        )
        return (
            format_html_join("", '<div>{} {} <span class="muted">{} ms</span></div>', rows) or "-"
        )

    @admin.display(description=pgettext_lazy("webhook", "content"))
    def body(self, delivery: WebhookDelivery) -> str:
        [document] = documents_of([delivery.event])
        return format_html("<pre>{}</pre>", json.dumps(document, ensure_ascii=False, indent=2))

    @step(_SEND_AGAIN, permission=_MANAGING)
    def redeliver(self, request: HttpRequest, delivery: WebhookDelivery) -> HttpResponse:
        same = WebhookDelivery.objects.filter(pk=delivery.pk)
        return step_page(
            request,
            delivery,
            introduction=_SENT_SOON,
            facts=[(_("webhook"), delivery.webhook), ("webhook-id", public_id(delivery.event))],
            submit_label=_SEND_AGAIN,
            perform=lambda _values: send_again(deliveries=same),
        )
