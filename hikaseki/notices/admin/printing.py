from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Retailer
from hikaseki.core import clock
from hikaseki.core._scoping import seeing_as
from hikaseki.core.admin._bulk import bulk_page
from hikaseki.core.admin._listed import ListedChoiceField
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import admin_url, badge, link, list_url, number_column
from hikaseki.core.admin.fields import day_field, form_of, today_field
from hikaseki.core.admin.pages import (
    _limit_choices,
    admin_page,
    operation_page,
    require,
    staff_page,
)
from hikaseki.core.errors import Refusal
from hikaseki.notices.admin.documents import stored_pdf
from hikaseki.notices.models import Delivery, PostStatus, PrintBatch
from hikaseki.notices.operations.printing import MOST_LETTERS, make_print_batch, record_posting
from hikaseki.notices.queries.post import letters_by_retailer


@admin.register(PrintBatch)
class PrintBatchAdmin(ReadOnlyAdmin):
    letters = number_column("letter_count", _("letters"))

    list_display = ["made_on", "retailer", "letters", "posting", "pdf"]
    list_filter = ["retailer"]
    list_select_related = ["retailer"]
    actions = ["post_selected"]
    fields = [
        "retailer",
        "made_on",
        "made_by",
        "recipients",
        "pdf",
        "sha256",
        "posting",
        "posted_by",
    ]

    @admin.display(description=_("posted on"))
    def posting(self, batch: PrintBatch) -> Any:
        return batch.posted_on or badge(_("Not posted yet"), "warning")

    @admin.display(description=_("letters"))
    def recipients(self, batch: PrintBatch) -> Any:
        return link(list_url(Delivery, print_batch=batch.pk), batch.letter_count)

    @admin.display(description=_("PDF"))
    def pdf(self, batch: PrintBatch) -> Any:
        return link(reverse("admin:notices_batch_pdf", args=[batch.pk]), "PDF")

    def has_post_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("notices.post_notices")

    @admin.action(description=_("Record the posting"), permissions=["post"])
    def post_selected(self, request: HttpRequest, queryset: QuerySet[Any]) -> HttpResponse:
        recorded = _("The posting of this batch is already recorded.")
        return bulk_page(
            request,
            queryset,
            title=_("Record the posting"),
            check=lambda batch: recorded if batch.posted_on else "",
            facts=lambda batch: [(_("letters"), self.letters(batch))],
            form_class=form_of(posted_on=today_field(_("posted on"))),
            perform=lambda batch, values: record_posting(
                batch=batch, as_of=clock.today(), user=request.user, **values
            ),
        )


class RetailerForm(forms.Form):
    retailer = ListedChoiceField(Retailer.objects.all())


@staff_page("notices/print/", name="notices_print", permission="notices.view_printbatch")
def print_and_post(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        require(request, "notices.post_notices")
        form = RetailerForm(request.POST)
        _limit_choices(form, request.user)
        try:
            if form.is_valid():
                retailer = form.cleaned_data["retailer"]
                with seeing_as(None):
                    make_print_batch(retailer=retailer, as_of=clock.today(), user=request.user)
                messages.success(request, _("The batch is ready to print."))
        except Refusal as refusal:
            messages.error(request, str(refusal))
        return redirect(request.path)
    unposted = PrintBatch.objects.filter(posted_on=None).select_related("retailer")
    context = {
        "waiting": letters_by_retailer(),
        "waiting_url": list_url(Delivery, post_status__exact=PostStatus.WAITING.value),
        "batches": unposted.order_by("pk")[:100],
        "most": MOST_LETTERS,
    }
    return admin_page(request, "notices/print.html", title=_("Print and post"), context=context)


@staff_page(
    "notices/print/<int:pk>/pdf/", name="notices_batch_pdf", permission="notices.view_printbatch"
)
def batch_pdf(request: HttpRequest, pk: int) -> Any:
    batch = get_object_or_404(PrintBatch, pk=pk)
    return stored_pdf(request, batch.file, name=f"print-batch-{pk}.pdf", back=admin_url(batch))


class PostingForm(forms.Form):
    posted_on = day_field(_("posted on"))


@staff_page(
    "notices/print/<int:pk>/posted/", name="notices_posted", permission="notices.post_notices"
)
def posted(request: HttpRequest, pk: int) -> HttpResponse:
    batch = get_object_or_404(PrintBatch, pk=pk)
    return operation_page(
        request,
        title=_("Record the posting"),
        introduction=_("%(batch)s, %(count)s letters.")
        % {"batch": batch, "count": batch.letter_count},
        submit_label=_("Record the posting"),
        form_class=PostingForm,
        initial={"posted_on": clock.today()},
        perform=lambda entered: record_posting(
            batch=batch, as_of=clock.today(), user=request.user, **entered
        ),
        done=_("The posting is recorded."),
        back_url=reverse("admin:notices_print"),
    )
