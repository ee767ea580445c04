"""What binds a re-allocation: notices sent, shortfalls paid, and holdings when lots expired."""

from collections import Counter, defaultdict
from datetime import date
from typing import Protocol

from django.db.models import Count, Exists, F, OuterRef, QuerySet, Sum

from hikaseki.certificates.apps import CertificatesConfig
from hikaseki.certificates.models import Allocation, Coverage, Lot, PaymentLine, Settlement
from hikaseki.certificates.queries.demand import CHUNK
from hikaseki.certificates.queries.stock import Inventory, LotFacts
from hikaseki.certificates.rules._reallocation import Commitments, PaidShortfall
from hikaseki.certificates.rules.promises import Promise
from hikaseki.contracts.models import Contract


class IssuedNotices(Protocol):
    """What customers have been told of a holder's year."""

    def have_begun(self, allocation: Allocation) -> bool: ...

    def count_about(self, allocation: Allocation, contracts: QuerySet[Contract]) -> int:
        """The standing yearly notices that report on any of these contracts."""

    def count_corrected(self, *, old: Allocation, new: Allocation) -> int:
        """The standing notices that the new version contradicts."""


def notices_have_begun(allocation: Allocation) -> bool:
    return CertificatesConfig.notices.have_begun(allocation)


def notices_corrected_by(version: Allocation) -> int | None:
    """How many notices a new version corrects, or None if the year's have not begun."""
    if not (version.previous and notices_have_begun(version)):
        return None
    return CertificatesConfig.notices.count_corrected(old=version.previous, new=version)


def commitments_stamp(current: Allocation | None) -> str:
    """Changes when the year's notices begin, and with every payment. Empty before either."""
    if current is None:
        return ""
    paid = _paid_settlements(current).aggregate(count=Count("pk"), ids=Sum("pk", default=0))
    marks = (notices_have_begun(current), paid["count"], paid["ids"])
    return repr(marks) if any(marks) else ""


def unpaid_shortfalls(allocation: Allocation) -> QuerySet[Coverage]:
    """The contracts that are short by more than has been paid for, and so may take more stock."""
    paid_in_full = _paid_settlements(allocation).filter(
        contract=OuterRef("contract"),
        covered_kwh__lte=OuterRef("green_kwh") - OuterRef("shortfall_kwh"),
        green_kwh__gte=F("covered_kwh") + OuterRef("shortfall_kwh"),
    )
    return allocation.coverages.filter(~Exists(paid_in_full), shortfall_kwh__gt=0)


def commitments_of(
    current: Allocation, *, facts: list[LotFacts], rebalance: bool
) -> Commitments | None:
    """None if the year can be shared afresh among all its contracts."""
    settled = _paid_settlements(current)
    rows = settled.values_list("contract", "green_kwh", "covered_kwh").iterator(CHUNK)
    paid = {pk: PaidShortfall(covered, green - covered) for pk, green, covered in rows}
    binds_all = not rebalance and notices_have_begun(current)
    if not (binds_all or paid):
        return None
    coverages = current.coverages.all()
    if not binds_all:
        coverages = coverages.filter(contract__in=settled.values("contract"))
    demand: dict[Promise, dict[int, int]] = {}
    groups_of: dict[int, dict[str, dict[int, int]]] = defaultdict(dict)
    for number, plan, promise in current.groups.values_list("number", "plan", "promise"):
        groups_of[plan][str(number)] = demand.setdefault(Promise.from_json(promise), {})
    # JSON is slow to read, and says nothing new where a plan has a single group.
    whole = {plan: next(iter(each.values())) for plan, each in groups_of.items() if len(each) == 1}
    covered = {}
    cover = coverages.values_list("contract", "plan", "green_kwh", "shortfall_kwh")
    for contract, plan, green_kwh, shortfall_kwh in cover.iterator(CHUNK):
        covered[contract] = green_kwh - shortfall_kwh
        if plan in whole:
            whole[plan][contract] = green_kwh
    divided = coverages.filter(plan__in=groups_of.keys() - whole.keys())
    for contract, plan, parts in divided.values_list("contract", "plan", "demand").iterator(CHUNK):
        for number, kwh in parts.items():
            groups_of[plan][number][contract] = kwh
    was = {row[0]: LotFacts(*row).traits for row in current.lots.values_list(*LotFacts._fields)}
    traits = {place: was[lot.lot_id] for place, lot in enumerate(facts) if lot.lot_id in was}
    return Commitments(binds_all, paid, demand, covered, traits)


def holdings_at_expiry(
    current: Allocation | None, *, lots: Inventory, as_of: date
) -> dict[int, Counter[int]]:
    """By place in the stock, contracts' kWh of each lot that expired under an earlier version."""
    if current is None:
        return {}
    of_year = {"holder": current.holder_id, "year": current.year}
    versions = list(Allocation.objects.confirmed().filter(**of_year).order_by("-version"))
    expired = Lot.objects.filter(expires_on__lt=as_of, **of_year).only("acquired_on", "expires_on")
    by_id = expired.in_bulk()
    held: dict[int, Counter[int]] = {}
    places: dict[Allocation, dict[int, int]] = defaultdict(dict)
    for place, (stock, facts) in enumerate(zip(*lots, strict=True)):
        if not stock.is_open and (lot := by_id.get(facts.lot_id)):
            version = next((each for each in versions if each.was_in_time_for(lot)), None)
            if version != current:
                held[place] = Counter()
                if version:
                    places[version][lot.pk] = place
    for version, place_of in places.items():
        lot_of = dict(version.lots.values_list("pk", "lot"))
        lines = version.lines.values_list("contract", "source", "kwh")
        for contract, source, kwh in lines.iterator(CHUNK):
            if lot_of[source] in place_of:
                held[place_of[lot_of[source]]][contract] += kwh
    return held


def _paid_settlements(allocation: Allocation) -> QuerySet[Settlement]:
    """Each contract's last settlement that was released or paid, if it is for a shortfall."""
    claims = PaymentLine.objects.filter(is_live=True)
    later = claims.filter(
        settlement__contract=OuterRef("contract"),
        settlement__year=allocation.year,
        settlement__version__gt=OuterRef("version"),
    )
    return Settlement.objects.filter(
        Exists(claims.filter(settlement=OuterRef("pk"))),
        ~Exists(later),
        year=allocation.year,
        allocation__holder=allocation.holder_id,
        green_kwh__gt=F("covered_kwh"),
    )
