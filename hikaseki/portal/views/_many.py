"""One request for many sites."""

import hashlib
from datetime import date
from itertools import zip_longest
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.choices import RequestKind
from hikaseki.contracts.models import Contract, ContractRequest, Plan
from hikaseki.contracts.queries.requests import quote_request, request_kinds, unagreed_offers
from hikaseki.contracts.rules.vocabulary import VolumeRule
from hikaseki.core import clock
from hikaseki.core.admin.pages import add_problems
from hikaseki.core.errors import Refusal
from hikaseki.portal.forms import _AskingForm
from hikaseki.portal.operations._receipts import problems_of_sending, send_requests
from hikaseki.portal.queries._comparison import Costs, compare_changes
from hikaseki.portal.queries.contracts import contracts_of
from hikaseki.portal.views.accounts import AccountRequest, _require_requests, customer_page, show
from hikaseki.portal.views.requests import TITLES

# Below the number of fields that Django takes from one form.
MOST_SITES = 500
_MOST_PROBLEMS_SHOWN = 10


class ManySitesForm(_AskingForm):
    contracts = forms.MultipleChoiceField(
        label=_("Which sites"), widget=forms.CheckboxSelectMultiple, required=False
    )
    field_order = ["contracts"]

    def __init__(
        self, data: Any, *, offered: list[Contract], kind: RequestKind, as_of: date, **options: Any
    ) -> None:
        super().__init__(data, as_of=as_of, **options)
        self.kind, self.offered = kind, {str(each.pk): each for each in offered}
        self.requests: list[ContractRequest] = []
        self.fields["contracts"].choices = [  # type: ignore[attr-defined]
            (pk, f"{each.site_name}（{each.plan.name}・{each.number}）")
            for pk, each in self.offered.items()
        ]
        held = {each.plan for each in offered} if kind == RequestKind.CHANGE else set()
        on_sale = Plan.objects.in_use().filter(retailer__in={plan.retailer_id for plan in held})
        plans = [plan for plan in on_sale if not plan.closed_problem and {plan} != held]
        self._offer(plans, {VolumeRule(plan.on(as_of).volume_rule) for plan in (*held, *plans)})

    def clean(self) -> None:
        """Fills in `requests`, each with its dates, and names the sites that cannot have it."""
        if self.errors:
            return
        values = dict(self.cleaned_data)
        chosen = [self.offered[pk] for pk in dict.fromkeys(values.pop("contracts"))]
        if not chosen:
            raise ValidationError({"contracts": _("Choose at least one site.")})
        self.requests = [
            ContractRequest(contract=each, kind=self.kind, requested_on=self.as_of, **values)
            for each in chosen
        ]
        self._check_says_something(self.requests[0])
        found = zip(chosen, problems_of_sending(self.requests), strict=True)
        refused = [f"{each.site_name}: {' '.join(why.values())}" for each, why in found if why]
        if refused:
            raise ValidationError(refused[:_MOST_PROBLEMS_SHOWN])


@customer_page
def ask_for_many(request: AccountRequest, kind: str) -> HttpResponse:
    _require_requests(request)
    if kind not in RequestKind.values:
        raise Http404
    account, today, term = request.account, clock.today(), request.GET.get("q", "")
    running = contracts_of(account, as_of=today, term=term).exclude(last_day__lt=today)
    offered = [each for each in running if kind in request_kinds(contract=each, as_of=today)]
    form = ManySitesForm(
        request.POST if request.method == "POST" else None,
        offered=offered[:MOST_SITES],
        kind=RequestKind(kind),
        as_of=today,
        initial={"contracts": [each.pk for each in offered] if "all" in request.GET else []},
    )
    page: dict[str, Any] = {"tab": "contracts", "title": TITLES[RequestKind(kind)], "form": form}
    if form.is_valid() and "edit" not in request.POST:
        seen, dates = request.POST.get("dates"), _quote(form.requests)
        if seen != dates:
            changes = form.requests if kind == RequestKind.CHANGE else []
            compared = compare_changes(account, changes, as_of=today) if changes else []
            page["rows"] = list(zip_longest(form.requests, compared))
            page["total"] = compared and Costs.total([each.total for each in compared])
            return show(request, "many_review", dates=dates, moved=seen, **page)
        try:
            send_requests(account=account, requests=form.requests, user=request.user)
        except (Refusal, ValidationError) as refusal:
            add_problems(form, refusal)
        else:
            messages.success(
                request, _("We have received your request. A receipt follows by mail.")
            )
            return redirect("portal:history")
    return show(request, "many_form", term=term, count=len(offered), most=MOST_SITES, **page)


def _quote(requests: list[ContractRequest]) -> str:
    """Gives each its effective date, and returns a digest by which to see that none has moved."""
    offers = unagreed_offers([request.contract_id for request in requests])
    for request in requests:
        request.effective_on = quote_request(
            contract=request.contract,
            kind=request.kind,
            requested_on=request.requested_on,
            wished_on=request.wished_on,
            offers=offers[request.contract_id],
        ).effective_on
    dates = [(request.contract_id, request.effective_on) for request in requests]
    return hashlib.sha256(repr(dates).encode()).hexdigest()
