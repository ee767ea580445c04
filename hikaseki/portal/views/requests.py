"""Asking for a change or an end, and answering a price revision."""

from itertools import groupby
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from hikaseki.contracts.choices import RequestKind
from hikaseki.contracts.models import ContractRequest
from hikaseki.contracts.operations.requests import submit_request
from hikaseki.contracts.queries.requests import quote_request, request_kinds
from hikaseki.core import clock
from hikaseki.core.admin.pages import add_problems
from hikaseki.core.errors import Refusal
from hikaseki.portal.forms import ReplyForm, RequestForm
from hikaseki.portal.operations.requests import reply_to_offers, withdraw_own_request
from hikaseki.portal.queries.contracts import contracts_of, offers_to
from hikaseki.portal.views.accounts import AccountRequest, customer_page, page_of, show

TITLES = {
    RequestKind.CHANGE: _("Ask for a change"),
    RequestKind.CANCELLATION: _("Cancel the option"),
    RequestKind.NON_RENEWAL: _("End it with the present term"),
}


@customer_page
def ask(request: AccountRequest, pk: int, kind: str) -> HttpResponse:
    """Fill in, see the date, send. A request goes only with the date that its sender saw."""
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
            return show(request, "request_review", form=form, quote=quote, moved=seen, **page)
        try:
            submit_request(request=asked, user=request.user)
        except (Refusal, ValidationError) as refusal:
            add_problems(form, refusal)
        else:
            messages.success(request, _("We have received your request."))
            return redirect("portal:contract", pk)
    earliest = quote_request(contract=contract, kind=kind, requested_on=today)
    return show(request, "request_form", form=form, quote=earliest, **page)


@customer_page
@require_POST
def withdraw(request: AccountRequest, pk: int) -> HttpResponse:
    own = ContractRequest.objects.filter(contract__in=request.account.contracts)
    asked = get_object_or_404(own, pk=pk)
    try:
        withdraw_own_request(request=asked, as_of=clock.today(), user=request.user)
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
    today = clock.today()
    found = [
        offer
        for offer in offers_to(request.account, as_of=today)
        if offer.revision_id == pk and contract in (None, offer.contract_id)
    ]
    if not found:
        raise Http404
    form: forms.Form = ReplyForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            reply_to_offers(
                offers=found,
                agrees=form.cleaned_data["reply"] == ReplyForm.AGREE,
                note=form.cleaned_data["note"],
                as_of=today,
                user=request.user,
            )
        except (Refusal, ValidationError) as refusal:
            add_problems(form, refusal)
        else:
            messages.success(request, _("We have received your reply."))
            return redirect("portal:contract", contract) if contract else redirect("portal:home")
    page = page_of(request, found)
    return show(request, "reply", tab="contracts", revision=found[0].revision, page=page, form=form)
