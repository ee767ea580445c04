from typing import Any

from django.contrib import admin, messages
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action

from hikaseki.core.admin._bulk import MOST_ROWS, bulk_page
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import admin_url, badge, link, link_column
from hikaseki.core.errors import Refusal
from hikaseki.notices.models import Delivery, MailStatus, Notice, PostStatus
from hikaseki.notices.operations.outbox import resend_mail
from hikaseki.notices.operations.printing import post_again
from hikaseki.notices.queries._sendings import sendings_of, with_sendings

_NO_ADDRESS = _("There is no address to send it to. Enter one on the customer's page.")
_WAITING = _("It is already waiting to go that way.")
_REPLACED = _("A later version replaces this notice. Open that one.")
_TONES = {
    MailStatus.SENT.value: "success",
    PostStatus.POSTED.value: "success",
    MailStatus.WAITING.value: "warning",
    PostStatus.PRINTED.value: "info",
    MailStatus.FAILED.value: "danger",
}


class AddressFilter(admin.SimpleListFilter):
    title = _("address")
    parameter_name = "address"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("none", _("With no postal address"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Delivery]) -> QuerySet[Delivery]:
        return queryset.filter(customer__address="") if self.value() else queryset


@admin.register(Delivery)
class DeliveryAdmin(ReadOnlyAdmin):
    customer_link = link_column("customer", _("customer"), "name")

    list_display = [
        "notice_link",
        "kind",
        "customer_link",
        "added_on",
        "mail",
        "first_mailed_at",
        "post",
        "opened_at",
        "error",
    ]
    list_display_links = ["added_on"]
    list_filter = ["mail_status", "post_status", AddressFilter]
    list_select_related = ["notice", "customer"]
    search_fields = ["=notice__number", "=customer__number", "customer__name_key"]
    sortable_by = ()
    actions = ["send_again", "send_by_post"]
    fields = ["notice_link", "customer_link", "added_on", "opened_at", "retry_at", "sendings"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Delivery]:
        return with_sendings(super().get_queryset(request).defer("notice__content"))

    @admin.display(description=_("notice number"))
    def notice_link(*arguments: Any) -> str:
        delivery = arguments[-1]  # As the shared columns do, it takes any that come before.
        return link(
            f"{admin_url(delivery.notice)}?customer={delivery.customer_id}", delivery.notice
        )

    @admin.display(description=_("first mailed at"))
    def first_mailed_at(self, delivery: Delivery) -> Any:
        return next((s.when for s in sendings_of(delivery) if s.status == MailStatus.SENT), None)

    @admin.display(description=_("sendings"))
    def sendings(self, delivery: Delivery) -> str:
        context = {"sendings": sendings_of(delivery), "notice": delivery.notice}
        return render_to_string("notices/sendings.html", context)

    @admin.display(description=_("kind of notice"))
    def kind(self, delivery: Delivery) -> str:
        return delivery.notice.get_kind_display()

    @admin.display(description=_("mail"))
    def mail(self, delivery: Delivery) -> Any:
        return badge(delivery.get_mail_status_display(), _TONES.get(delivery.mail_status, "quiet"))

    @admin.display(description=_("post"))
    def post(self, delivery: Delivery) -> Any:
        return badge(delivery.get_post_status_display(), _TONES.get(delivery.post_status, "quiet"))

    def has_resend_permission(self, request: HttpRequest, object_id: Any = None) -> bool:
        return request.user.has_perm("notices.resend_mail")

    def has_post_permission(self, request: HttpRequest, object_id: Any = None) -> bool:
        return request.user.has_perm("notices.post_notices")

    @action(description=_("Send the mail again"), permissions=["resend"])
    def send_again(self, request: HttpRequest, queryset: QuerySet[Delivery]) -> Any:
        if queryset[MOST_ROWS:].exists():
            # After an outage there may be thousands, so they go as a set.
            text = _(
                "%(count)s put in the outbox. Replaced notices and those with no address stay out."
            )
            count = resend_mail(deliveries=queryset, user=request.user)
            return messages.info(request, text % {"count": count})
        return _send_each(
            request, queryset, resend_mail, "email", _("Send the mail again"), _why_not_mailed
        )

    @action(description=_("Send by post"), permissions=["post"])
    def send_by_post(self, request: HttpRequest, queryset: QuerySet[Delivery]) -> Any:
        if queryset[MOST_ROWS:].exists():
            text = _("%(count)s added to the letters to be printed.")
            count = post_again(deliveries=queryset, user=request.user)
            return messages.info(request, text % {"count": count})
        return _send_each(
            request, queryset, post_again, "address", _("Send by post"), _why_not_posted
        )


def _why_not_mailed(delivery: Delivery) -> Any:
    if not delivery.customer.email:
        return _NO_ADDRESS
    return _WAITING if delivery.mail_status == MailStatus.WAITING and not delivery.error else ""


def _why_not_posted(delivery: Delivery) -> Any:
    if not delivery.customer.address:
        return _NO_ADDRESS
    return "" if delivery.post_status in (PostStatus.NONE, PostStatus.POSTED) else _WAITING


def _send_each(
    request: HttpRequest, selected: QuerySet[Delivery], send: Any, to: str, title: Any, check: Any
) -> HttpResponse:
    """`to` names the customer's field that holds the address."""

    def perform(delivery: Delivery, _values: Any) -> None:
        if not send(deliveries=Delivery.objects.filter(pk=delivery.pk), user=request.user):
            delivery.refresh_from_db()
            raise Refusal(check(delivery) or _REPLACED)

    later = Notice.objects.filter(replaces=OuterRef("notice_id"))
    return bulk_page(
        request,
        selected.annotate(is_outdated=Exists(later)),
        title=title,
        check=lambda delivery: _REPLACED if delivery.is_outdated else check(delivery),
        facts=lambda delivery: [
            (_("kind of notice"), delivery.notice.get_kind_display()),
            (
                _("mail address") if to == "email" else _("address"),
                getattr(delivery.customer, to) or "-",
            ),
        ],
        perform=perform,
    )
