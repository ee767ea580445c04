"""Releasing a transfer file, and recording what the bank did with it."""

import io
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action

from hikaseki.certificates.admin.settlements import MOST_ROWS_SHOWN, YearFilter, asked_year
from hikaseki.certificates.models import PaymentStatus, SettlementPayment, TransferFile
from hikaseki.certificates.operations import transfers
from hikaseki.certificates.queries.settlement_status import settlement_url
from hikaseki.certificates.queries.settlements import open_balances
from hikaseki.certificates.queries.transfers import payables, payer_problem
from hikaseki.certificates.rules.settlement import payment_deadline
from hikaseki.contracts.models import Customer
from hikaseki.core import clock, formats
from hikaseki.core._scoping import seeing_as
from hikaseki.core.admin._bulk import bulk_page, wrong_status
from hikaseki.core.admin._steps import step_page
from hikaseki.core.admin.base import MasterDataAdmin, ReadOnlyAdmin
from hikaseki.core.admin.columns import admin_url, badge, link, link_column, list_url, number_column
from hikaseki.core.admin.fields import day_field
from hikaseki.core.admin.pages import operation_page, staff_page
from hikaseki.core.bank_days import bank_day_on_or_after
from hikaseki.core.errors import Refusal
from hikaseki.core.periods import ONE_DAY

RELEASE = "certificates.release_transfers"
_ON_CANCELLING = _(
    "For a transfer that the bank refused or returned, or an entry made by mistake. "
    "Its amount becomes open again."
)
_TONES = {"released": "warning", "paid": "success", "cancelled": "quiet"}


class ReleaseForm(forms.Form):
    expected_yen = forms.IntegerField(widget=forms.HiddenInput)
    pay_date = day_field(_("transfer date"))


class ReasonForm(forms.Form):
    reason = forms.CharField(label=_("reason"), max_length=200)


class DirectPaymentForm(forms.Form):
    yen = forms.IntegerField(widget=forms.HiddenInput)
    paid_on = day_field(_("transfer date"))
    note = forms.CharField(label=_("note"), max_length=200)


@staff_page("shortfall/release/", name="release_transfers", permission=RELEASE)
def release_page(request: HttpRequest) -> HttpResponse:
    year, today = asked_year(request), clock.today()
    owed = payables(year=year, as_of=today, user=request.user)
    if not owed:
        messages.info(request, _("There is nothing to transfer."))
        return redirect(settlement_url(year))
    retailers = {row.balance.retailer.code: row.balance.retailer for row in owed}
    retailer = retailers.get(request.GET.get("retailer", "")) or owed[0].balance.retailer
    owed = [row for row in owed if row.balance.retailer == retailer]
    total = sum(row.balance.yen for row in owed if not row.problem)

    def perform(cleaned: dict[str, Any]) -> HttpResponse:
        release = transfers.release_transfers(
            year=year,
            as_of=today,
            retailer=retailer,
            leave_out_blocked=True,
            user=request.user,
            **cleaned,
        )
        messages.success(request, _("Released. Download the file and send it to the bank once."))
        with seeing_as(request.user):
            for warning in islice(release.warnings(), 10):
                messages.warning(request, warning)
        return redirect(admin_url(release.file))

    return operation_page(
        request,
        title=_("Release a transfer file, fiscal %(year)s") % {"year": year},
        submit_label=_("Release the transfers"),
        form_class=ReleaseForm,
        initial={"expected_yen": total, "pay_date": bank_day_on_or_after(today + 3 * ONE_DAY)},
        perform=perform,
        back_url=settlement_url(year),
        template="certificates/release_transfers.html",
        context={
            "year": year,
            "due_on": payment_deadline(year),
            "retailer": retailer,
            "retailers": retailers.values(),
            "payer_problem": payer_problem(retailer, request.user),
            "total": total,
            "count": sum(not row.problem for row in owed),
            "blocked": sum(bool(row.problem) for row in owed),
            "rows": sorted(owed, key=lambda row: not row.problem)[:MOST_ROWS_SHOWN],
        },
    )


@staff_page("shortfall/direct/<int:pk>/", name="record_direct_payment", permission=RELEASE)
def direct_payment_page(request: HttpRequest, pk: int) -> HttpResponse:
    year, customer = asked_year(request), get_object_or_404(Customer, pk=pk)
    balances = open_balances(year=year, customer=customer)
    balance = next((b for b in balances if b.retailer.code == request.GET.get("retailer")), None)
    if balance is None:
        messages.info(request, _("There is nothing to transfer."))
        return redirect(settlement_url(year))
    parties: dict[str, Any] = {
        "retailer": balance.retailer,
        "customer": customer,
        "user": request.user,
    }
    introduction = (
        _("Record that %(yen)s yen were paid to %(customer)s outside any transfer file.")
        if balance.yen > 0
        else _("Record that %(customer)s gave back the overpayment of %(yen)s yen.")
    )
    return operation_page(
        request,
        title=_("Record a direct payment") if balance.yen > 0 else _("Record a refund"),
        introduction=introduction % {"customer": customer, "yen": formats.number(abs(balance.yen))},
        submit_label=_("Record it"),
        form_class=DirectPaymentForm,
        initial={"yen": balance.yen, "paid_on": clock.today()},
        perform=lambda cleaned: transfers.record_direct_payment(
            year=year, as_of=clock.today(), **parties, **cleaned
        ),
        done=_("It was recorded."),
        back_url=settlement_url(year),
    )


class PaymentRecordAdmin(ReadOnlyAdmin, MasterDataAdmin):
    """Read-only, with a history of who changed the status."""

    list_filter = [YearFilter, "status"]

    @admin.display(description=_("status"))
    def state(self, row: TransferFile | SettlementPayment) -> str:
        return badge(row.get_status_display(), _TONES[row.status])

    def record(self, request: HttpRequest, object_id: str) -> Any:
        found = self.get_object(request, object_id)
        if found is None:
            raise Http404
        return found

    def step_page(
        self, request: HttpRequest, row: Any, step: Callable[..., None], **page: Any
    ) -> HttpResponse:
        page = {"submit_label": page["title"], **page}
        return step_page(request, row, perform=lambda data: step(user=request.user, **data), **page)


@admin.register(TransferFile)
class TransferFileAdmin(PaymentRecordAdmin):
    list_display: Any = [
        "pay_date",
        "retailer",
        "year",
        "transfer_list",
        "total",
        "state",
        "released_on",
    ]
    list_select_related = ["retailer"]
    fields = [*list_display, "released_by", "sha256"]
    actions = ["mark_selected_paid"]
    actions_detail = ["download", "mark_paid", "cancel"]

    total = number_column("total_yen", _("total (yen)"))

    @admin.display(description=_("number of transfers"))
    def transfer_list(self, file: TransferFile) -> str:
        return link(list_url(SettlementPayment, file=file.pk), formats.number(file.count))

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).defer("content")

    def has_download_permission(self, request: HttpRequest, object_id: str) -> bool:
        return request.user.has_perm(RELEASE) and self.record(request, object_id).is_usable

    def has_cancel_permission(self, request: HttpRequest, object_id: str) -> bool:
        return request.user.has_perm(RELEASE) and self._is_waiting(request, object_id)

    def has_mark_paid_permission(self, request: HttpRequest, object_id: str) -> bool:
        may = request.user.has_perm("certificates.record_payment")
        return may and self._is_waiting(request, object_id)

    def _is_waiting(self, request: HttpRequest, object_id: str) -> bool:
        return bool(self.record(request, object_id).status == PaymentStatus.RELEASED)

    @action(description=_("Download the file"), permissions=["download"])
    def download(self, request: HttpRequest, object_id: str) -> FileResponse | HttpResponse:
        file = self.record(request, object_id)
        try:
            transfers.check_file(file=file, as_of=clock.today())
        except Refusal as refusal:
            for line in str(refusal).splitlines():
                messages.error(request, line)
            return redirect(admin_url(file))
        return FileResponse(
            io.BytesIO(file.content),
            as_attachment=True,
            filename=file.file_name,
            content_type="application/octet-stream",
        )

    @action(description=_("Mark as paid"), permissions=["mark_paid"])
    def mark_paid(self, request: HttpRequest, object_id: str) -> HttpResponse:
        file = self.record(request, object_id)
        return self.step_page(
            request,
            file,
            partial(transfers.mark_paid, file=file, as_of=clock.today()),
            title=_("Mark as paid"),
            introduction=_("Check in the bank's report that it paid %(yen)s yen on %(day)s.")
            % {"yen": formats.number(file.total_yen), "day": file.pay_date},
        )

    def has_record_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("certificates.record_payment")

    @admin.action(description=_("Mark as paid"), permissions=["record"])
    def mark_selected_paid(self, request: HttpRequest, queryset: QuerySet[Any]) -> HttpResponse:
        return bulk_page(
            request,
            queryset,
            title=_("Mark as paid"),
            introduction=_("Check in the bank's report that it paid each of these."),
            check=lambda file: "" if file.status == PaymentStatus.RELEASED else wrong_status(file),
            facts=lambda file: [
                (_("retailer"), file.retailer),
                (_("total (yen)"), self.total(file)),
            ],
            perform=lambda file, _values: transfers.mark_paid(
                file=file, as_of=clock.today(), user=request.user
            ),
        )

    @action(description=_("Cancel the file"), permissions=["cancel"])
    def cancel(self, request: HttpRequest, object_id: str) -> HttpResponse:
        file = self.record(request, object_id)
        return self.step_page(
            request,
            file,
            partial(transfers.cancel_file, file=file),
            title=_("Cancel the file"),
            introduction=_(
                "Cancel only once you are sure that the bank has not executed it and never will: "
                "its amounts go into the next file."
            ),
            form_class=ReasonForm,
        )


@admin.register(SettlementPayment)
class SettlementPaymentAdmin(PaymentRecordAdmin):
    list_display: Any = ["customer", "year", "amount", "pay_date", "state", "in_file", "note"]
    search_fields = ["^customer__number", "customer__name_key"]
    search_help_text = _("Customer number or name")
    list_select_related = ["customer", "file"]
    fields = ["retailer", *list_display]
    actions = ["cancel_selected"]
    actions_detail = ["cancel"]

    amount = number_column("yen", _("amount (yen)"))
    in_file = link_column("file", _("transfer file"))

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).defer("file__content")

    def has_cancel_permission(self, request: HttpRequest, object_id: str) -> bool:
        return (
            request.user.has_perm(RELEASE)
            and self.record(request, object_id).status != PaymentStatus.CANCELLED
        )

    @action(description=_("Cancel the payment"), permissions=["cancel"])
    def cancel(self, request: HttpRequest, object_id: str) -> HttpResponse:
        payment = self.record(request, object_id)
        return self.step_page(
            request,
            payment,
            partial(transfers.cancel_payment, payment=payment),
            title=_("Cancel the payment"),
            introduction=_ON_CANCELLING,
            form_class=ReasonForm,
        )

    def has_release_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(RELEASE)

    @admin.action(description=_("Cancel the payment"), permissions=["release"])
    def cancel_selected(self, request: HttpRequest, queryset: QuerySet[Any]) -> HttpResponse:
        return bulk_page(
            request,
            queryset,
            title=_("Cancel the payment"),
            introduction=_ON_CANCELLING,
            check=lambda row: wrong_status(row) if row.status == PaymentStatus.CANCELLED else "",
            facts=lambda row: [
                (_("amount (yen)"), self.amount(row)),
                (_("status"), self.state(row)),
            ],
            form_class=ReasonForm,
            perform=lambda row, values: transfers.cancel_payment(
                payment=row, user=request.user, **values
            ),
        )
