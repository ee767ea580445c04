"""What the event feed says of applications, requests and contracts."""

from collections.abc import Iterable

from hikaseki.contracts.models import Application, Contract, ContractRequest
from hikaseki.core._feed import record_events
from hikaseki.core.models._feed import FeedKind

_APPLICATION = {
    "application": "pk",
    "status": "status",
    "customer": "customer__number",
    "supply_point": "site__supply_point",
    "plan": "plan__code",
    "contract": "contract__number",
}
_REQUEST = {
    "request": "pk",
    "kind": "kind",
    "status": "status",
    "contract": "contract__number",
    "effective_on": "effective_on",
}
_CONTRACT = {"contract": "number", "customer": "customer__number", "last_day": "last_day"}


def feed_application(kind: FeedKind, application: Application) -> None:
    rows = Application.objects.filter(pk=application.pk)
    record_events(kind, rows, _APPLICATION, retailer="plan__retailer")


def feed_requests(kind: FeedKind, requests: Iterable[ContractRequest]) -> None:
    if ids := [request.pk for request in requests]:
        rows = ContractRequest.objects.filter(pk__among=ids)
        record_events(kind, rows, _REQUEST, retailer="contract__plan__retailer")


def feed_contracts(kind: FeedKind, contracts: Iterable[Contract]) -> None:
    if ids := [contract.pk for contract in contracts]:
        rows = Contract.objects.filter(pk__among=ids)
        record_events(kind, rows, _CONTRACT, retailer="plan__retailer")


def feed_last_days(moved: list[Contract]) -> None:
    """For contracts that were saved with another last day than they had."""
    feed_contracts(FeedKind.CONTRACT_ENDED, [each for each in moved if each.last_day])
    feed_contracts(FeedKind.CONTRACT_END_REVOKED, [each for each in moved if not each.last_day])
