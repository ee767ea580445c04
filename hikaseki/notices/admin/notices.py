from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext

from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import admin_link, admin_url, badge, link, list_url
from hikaseki.core.admin.pages import admin_page, operation_page, staff_page
from hikaseki.core.counting import tally
from hikaseki.core.pdf import unprintable
from hikaseki.notices.admin.documents import stored_pdf
from hikaseki.notices.letters import verification_url
from hikaseki.notices.models import Attachment, Delivery, Notice, NoticeKind, QueuedFile
from hikaseki.notices.operations.attachments import attach_exchange_certificate
from hikaseki.notices.queries._sendings import sendings_of, with_sendings
from hikaseki.notices.queries.notices import lacking_exchange_certificate


class NeedsFilter(admin.SimpleListFilter):
    title = _("still lacking")
    parameter_name = "needs"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("exchange_certificate", _("JEPX's certificate")), ("pdf", _("PDF"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Notice]) -> QuerySet[Notice]:
        if self.value() == "exchange_certificate":
            return queryset.filter(pk__in=lacking_exchange_certificate())
        if self.value() == "pdf":
            return queryset.filter(pk__in=QueuedFile.objects.values("notice"))
        return queryset


@admin.register(Notice)
class NoticeAdmin(ReadOnlyAdmin):
    list_display = ["number", "kind", "recipient", "plan", "year", "issued_on", "edition", "pdf"]
    list_filter = ["kind", "plan", NeedsFilter]
    list_select_related = ["customer", "plan"]
    search_fields = ["^number", "=customer__number", "customer__name_key"]
    sortable_by = ["number", "issued_on"]
    export_kind = "notices"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Notice]:
        is_replaced = Exists(Notice.objects.filter(replaces=OuterRef("pk")))
        return super().get_queryset(request).defer("content").annotate(is_replaced=is_replaced)

    @admin.display(description=_("recipient"))
    def recipient(self, notice: Notice) -> Any:
        if notice.customer is None:
            return _("All customers concerned")
        return admin_link(notice.customer, notice.customer.name)

    @admin.display(description=_("version"))
    def edition(self, notice: Any) -> Any:
        if not notice.is_replaced:
            return notice.version
        return format_html("{} {}", notice.version, badge(pgettext("notice", "Replaced"), "quiet"))

    @admin.display(description=_("PDF"))
    def pdf(self, notice: Notice) -> Any:
        if not notice.sha256:
            return badge(_("Being rendered"), "warning")
        return link(reverse("admin:notices_pdf", args=[notice.pk]), "PDF")

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        notice = self.readable_object(request, object_id)
        if request.method == "POST":
            raise PermissionDenied
        deliveries = notice.deliveries.select_related("customer")
        shown = with_sendings(deliveries).order_by("customer_id")
        # A shared notice that is opened from a customer's page shows how it went to that customer.
        if (customer := request.GET.get("customer", "")[:18]).isdecimal():
            shown = shown.filter(customer=int(customer))
        context = {
            "notice": notice,
            "replaced_by": getattr(notice, "replaced_by", None),
            "verification_url": verification_url(notice.token),
            "unprintable": [f"{c} U+{ord(c):04X}" for c in unprintable(notice.content)],
            "deliveries": [(delivery, sendings_of(delivery)) for delivery in shown[:10]],
            "recipient_count": tally(deliveries),
            "deliveries_url": list_url(Delivery, notice=notice.pk),
            "takes_attachment": notice.kind == NoticeKind.BALANCE_CERTIFICATE,
            "attachments": notice.attachments.select_related("attached_by").order_by("-pk"),
        }
        title = f"{notice.number} {notice.title}"
        return admin_page(request, "notices/notice.html", title=title, context=context)


@staff_page("notices/pdf/<int:pk>/", name="notices_pdf", permission="notices.view_notice")
def notice_pdf(request: HttpRequest, pk: int) -> Any:
    notice = get_object_or_404(Notice, pk=pk)
    return stored_pdf(request, notice.file, name=f"{notice.number}.pdf", back=admin_url(notice))


@staff_page(
    "notices/attachment/<int:pk>/", name="notices_attachment", permission="notices.view_notice"
)
def attachment_pdf(request: HttpRequest, pk: int) -> Any:
    attachment = get_object_or_404(Attachment, pk=pk)
    notice = attachment.notice
    return stored_pdf(
        request, attachment.file, name=f"{notice.number}-JEPX.pdf", back=admin_url(notice)
    )


class AttachmentForm(forms.Form):
    file = forms.FileField(label=_("PDF"), widget=forms.FileInput({"accept": ".pdf"}))


@staff_page(
    "notices/attach/<int:pk>/", name="notices_attach", permission="notices.attach_to_notice"
)
def attach(request: HttpRequest, pk: int) -> HttpResponse:
    notice = get_object_or_404(Notice, pk=pk)

    def perform(entered: dict[str, Any]) -> None:
        file = entered["file"]
        attach_exchange_certificate(notice=notice, name=file.name, file=file, user=request.user)

    return operation_page(
        request,
        title=_("Attach JEPX's certificate"),
        introduction=_("%(customer)s will see it in the portal at once, beside notice %(number)s.")
        % {"customer": notice.customer, "number": notice.number},
        submit_label=_("Attach"),
        form_class=AttachmentForm,
        perform=perform,
        done=_("JEPX's certificate is attached."),
        back_url=admin_url(notice),
    )
