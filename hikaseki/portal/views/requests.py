"""Asking for a change or an end, and answering a price revision."""

from itertools import groupby
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from hikaseki.contracts.choices import RequestKind
from hikaseki.contracts.models import ContractRequest, PriceOffer
from hikaseki.contracts.queries.requests import quote_request, request_kinds
from hikaseki.contracts.rules.statuses import OfferStatus
from hikaseki.core import clock
from hikaseki.core.admin.pages import add_problems
from hikaseki.core.errors import Refusal
from hikaseki.portal.forms import ReplyForm, RequestForm
from hikaseki.portal.operations._receipts import send_reply, send_requests, send_withdrawal
from hikaseki.portal.queries._comparison import compare_changes
from hikaseki.portal.queries.contracts import contracts_of, offers_to
from hikaseki.portal.views._replies import DraftReply
from hikaseki.portal.views.accounts import (
    AccountRequest,
    _require_requests,
    customer_page,
    page_of,
    show,
)

TITLES = {
    RequestKind.CHANGE: _("Ask for a change"),
    RequestKind.CANCELLATION: _("Cancel the option"),
    RequestKind.NON_RENEWAL: _("End it with the present term"),
}


@customer_page
def ask(request: AccountRequest, pk: int, kind: str) -> HttpResponse:
    """Fill in, see the date, send. A request goes only with the date that its sender saw."""
    _require_requests(request)
    today = clock.today()
    contract = get_object_or_404(contracts_of(request.account, as_of=today), pk=pk)
    if kind not in request_kinds(contract=contract, as_of=today):
        raise Http404
    form = RequestForm(
        request.POST if request.method == "POST" else None,
        contract=contract,
        kind=RequestKind(kind),
        as_of=today,
        initial={"wished_on": request.GET.get("wished_on")},
    )
    page: dict[str, Any] = {
        "tab": "contracts",
        "contract": contract,
        "title": TITLES[RequestKind(kind)],
    }
    if form.is_valid() and "edit" not in request.POST:
        asked = form.request
        quote = quote_request(
            contract=contract, kind=kind, requested_on=today, wished_on=asked.wished_on
        )
        seen = request.POST.get("effective_on")
        if seen != quote.effective_on.isoformat():
            if asked.is_change:
                asked.effective_on = quote.effective_on
                [page["compared"]] = compare_changes(request.account, [asked], as_of=today)
            return show(request, "request_review", form=form, quote=quote, moved=seen, **page)
        try:
            send_requests(account=request.account, requests=[asked], user=request.user)
        except (Refusal, ValidationError) as refusal:
            add_problems(form, refusal)
        else:
            messages.success(
                request, _("We have received your request. A receipt follows by mail.")
            )
            return redirect("portal:contract", pk)
    earliest = quote_request(contract=contract, kind=kind, requested_on=today)
    return show(request, "request_form", form=form, quote=earliest, **page)


@customer_page
@require_POST
def withdraw(request: AccountRequest, pk: int) -> HttpResponse:
    own = ContractRequest.objects.filter(contract__in=request.account.contracts)
    asked = get_object_or_404(own, pk=pk)
    try:
        send_withdrawal(
            account=request.account, request=asked, as_of=clock.today(), user=request.user
        )
    except Refusal as refusal:
        messages.error(request, str(refusal))
    else:
        messages.success(request, _("Your request is withdrawn."))
    return redirect("portal:contract", asked.contract_id)


@customer_page
def offers(request: AccountRequest) -> HttpResponse:
    found = offers_to(request.account, as_of=clock.today())
    revisions = [revision for revision, _offers in groupby(found, lambda offer: offer.revision)]
    if len(revisions) == 1:
        return redirect("portal:reply", revisions[0].pk)
    return show(request, "offers", tab="contracts", revisions=revisions)


@customer_page
def reply(request: AccountRequest, pk: int, contract: int | None = None) -> HttpResponse:
    """Agrees or objects to a revision, for every contract that it reaches or for one."""
    account, today = request.account, clock.today()
    found = [
        offer
        for offer in offers_to(account, as_of=today)
        if offer.revision_id == pk and contract in (None, offer.contract_id)
    ]
    if not found:
        answered = PriceOffer.objects.filter(
            contract__in=account.contracts.values("pk"), replied_on__isnull=False
        )
        if pk not in answered.values_list("revision", flat=True):
            raise Http404
        return _to_replies()
    form = ReplyForm(request.POST if request.method == "POST" else None)
    if len(found) == 1 or all(offer.status != OfferStatus.OBJECTED for offer in found):
        del form.fields["withdraws_objections"]
    page: dict[str, Any] = {"tab": "contracts", "revision": found[0].revision, "form": form}
    if form.is_valid() and "edit" not in request.POST:
        draft, seen = DraftReply.of(form, found), request.POST.get("reviewed")
        try:
            if not draft.offers:
                raise Refusal(_("You have objected for every site. To agree, withdraw that below."))
            if seen != draft.digest:
                return show(request, "reply_review", draft=draft, moved=seen, **page)
            send_reply(
                account=account,
                offers=draft.offers,
                agrees=draft.agrees,
                note=draft.note,
                as_of=today,
                user=request.user,
            )
        except (Refusal, ValidationError) as refusal:
            add_problems(form, refusal)
        else:
            messages.success(request, _("We have received your reply. A receipt follows by mail."))
            return _to_replies()
    return show(request, "reply", page=page_of(request, found), **page)


def _to_replies() -> HttpResponse:
    return redirect(f"{reverse('portal:history')}?replies=1")
