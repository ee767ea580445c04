"""A customer's notices. A delivery to that customer is the only right to one."""

from django.http import Http404, HttpResponse, HttpResponseBase
from django.utils import timezone

from hikaseki.notices.models import Delivery, NoticeKind
from hikaseki.notices.operations.opening import record_opening
from hikaseki.notices.queries.notices import attachment_of
from hikaseki.portal.queries.notices import deliveries_of
from hikaseki.portal.views.accounts import (
    AccountRequest,
    customer_page,
    open_account,
    page_of,
    show,
)
from hikaseki.portal.views.downloads import stored_download


@customer_page
def notices(request: AccountRequest) -> HttpResponse:
    deliveries = deliveries_of(request.account)
    received = set(deliveries.order_by().values_list("notice__kind", flat=True).distinct())
    kinds = [kind for kind in NoticeKind if kind in received]
    kind = next((kind for kind in kinds if kind == request.GET.get("kind")), None)
    page = page_of(request, deliveries.filter(notice__kind=kind) if kind else deliveries)
    return show(request, "notices", tab="notices", kinds=kinds, kind=kind, page=page)


@customer_page
def notice(request: AccountRequest, number: str) -> HttpResponse:
    delivery = _open(request, number)
    return show(
        request,
        "notice",
        tab="notices",
        delivery=delivery,
        notice=delivery.notice,
        attachment=attachment_of(notice=delivery.notice),
        correction=deliveries_of(request.account).filter(notice__replaces=delivery.notice).first(),
    )


@customer_page
def notice_pdf(request: AccountRequest, number: str) -> HttpResponseBase:
    notice = _open(request, number).notice
    return stored_download(request, notice.file, f"{notice.japanese_kind}_{notice.number}.pdf")


@customer_page
def attachment(request: AccountRequest, number: str) -> HttpResponseBase:
    attachment = attachment_of(notice=_open(request, number).notice)
    if attachment is None:
        raise Http404
    return stored_download(request, attachment.file, f"取引所証明書_{number}.pdf")


def _open(request: AccountRequest, number: str) -> Delivery:
    """Finds a notice and records its opening, switching account if a mailed link needs it."""
    for account in sorted(request.accounts, key=lambda account: account != request.account):
        if delivery := deliveries_of(account).filter(notice__number=number).first():
            if account != request.account:
                request.account = account
                open_account(request, account)
            if account.may_request:
                record_opening(delivery=delivery, now=timezone.now())
            return delivery
    raise Http404
