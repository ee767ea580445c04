"""What a portal user sends, each saved together with its receipt."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from hikaseki.contracts import request_validation
from hikaseki.contracts.models import Contract, ContractRequest, PriceOffer
from hikaseki.contracts.operations.requests import save_requests
from hikaseki.contracts.rules.statuses import STANDING_REQUESTS
from hikaseki.core._journal import one_change
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock
from hikaseki.portal.operations._mail import letterhead_for, tell
from hikaseki.portal.operations.requests import reply_to_offers, withdraw_own_request
from hikaseki.portal.queries.access import CustomerAccount


def problems_of_sending(requests: Sequence[ContractRequest]) -> list[dict[str, str]]:
    """For requests of one kind and day, what stops each, by field."""
    standing = ContractRequest.objects.filter(
        contract__in=[request.contract_id for request in requests],
        kind=requests[0].kind,
        requested_on=requests[0].requested_on,
    )
    made = {each.contract_id for each in standing if each.status in STANDING_REQUESTS}
    twice = {"kind": _("The contract already has a request of this kind from the same day.")}
    found = request_validation.problems_of_requests(requests)
    return [
        twice if request.contract_id in made else problems
        for request, problems in zip(requests, found, strict=True)
    ]


@one_change
def send_requests(
    *, account: CustomerAccount, requests: Sequence[ContractRequest], user: User
) -> None:
    """One request for one site or many. All are saved, or none."""
    lock(Lock.CONTRACTS)
    contracts = Contract.objects.select_related("site", "plan")
    present = contracts.in_bulk([request.contract_id for request in requests])
    for request in requests:
        request.contract = present[request.contract_id]
        # A date left from the review would count as an agreed one.
        request.effective_on = None  # type: ignore[assignment]
    for request, problems in zip(requests, problems_of_sending(requests), strict=True):
        if problems:
            raise Refusal(f"{request.contract.site_name}: {' '.join(problems.values())}")
    save_requests(requests, user)
    _receipt(account, user, "request", "お申し出を受け付けました", requests=requests)


@one_change
def send_withdrawal(
    *, account: CustomerAccount, request: ContractRequest, as_of: date, user: User
) -> None:
    withdraw_own_request(request=request, as_of=as_of, user=user)
    _receipt(account, user, "withdrawal", "お申し出の取下げを受け付けました", asked=request)


@one_change
def send_reply(
    *,
    account: CustomerAccount,
    offers: Sequence[PriceOffer],
    agrees: bool,
    note: str,
    as_of: date,
    user: User,
) -> None:
    """Refuses if a colleague has answered any of the offers since they were read."""
    lock(Lock.CONTRACTS)
    seen = {offer.pk: offer.status for offer in offers}
    if dict(PriceOffer.objects.filter(pk__in=seen).values_list("pk", "status")) != seen:
        raise Refusal(_("Someone has replied in the meantime. Please check it again."))
    reply_to_offers(offers=offers, agrees=agrees, note=note, as_of=as_of, user=user)
    facts = {"offers": offers, "agrees": agrees, "note": note, "as_of": as_of}
    _receipt(account, user, "reply", "単価改定へのご回答を受け付けました", **facts)


def _receipt(account: CustomerAccount, user: User, template: str, title: str, **facts: Any) -> None:
    """To the sender, and to the address on file, so that nothing is done behind its back."""
    tell(
        template,
        addresses=[user.email, account.customer.email],
        letterhead=letterhead_for(account.retailer),
        customer=account.customer,
        title=title,
        sender=user.email,
        **facts,
    )
