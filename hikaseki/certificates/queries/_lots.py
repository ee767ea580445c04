"""Lots as a whole: their balance, and what staff are warned of."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Case, Expression, F, Max, OuterRef, Q, QuerySet, Subquery, Sum, When
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from hikaseki.certificates.apps import CertificatesConfig
from hikaseki.certificates.models import AllocatedLot, Allocation, AllocationLine, Lot
from hikaseki.certificates.models.stock import UNUSED_KWH
from hikaseki.certificates.queries.stock import LotFacts, inventory
from hikaseki.certificates.rules.promises import Promise
from hikaseki.contracts.models import Contract
from hikaseki.core import formats


def balance_parts(as_of: date) -> dict[str, Expression]:
    """What `Lot.free_kwh` and `Lot.expired_kwh` say, for a query."""
    has_expired = Q(expires_on__lt=as_of)
    return {
        "free": Case(When(has_expired, then=0), default=UNUSED_KWH),
        "expired": Case(When(has_expired, then=UNUSED_KWH), default=0),
    }


def total_balance(lots: QuerySet[Lot], *, as_of: date) -> dict[str, int]:
    """Received, and its parts: free, allocated, expired and withdrawn."""
    stored = {"received": "kwh", "allocated": "allocated_kwh", "withdrawn": "withdrawn_kwh"}
    parts = stored | balance_parts(as_of)
    return lots.aggregate(**{name: Sum(part, default=0) for name, part in parts.items()})


def expiry_warning(*, allocation: Allocation, as_of: date) -> str:
    """Says so if lots that could have served it better have expired."""
    if allocation.status == Allocation.Status.SUPERSEDED:
        return ""
    kinds: set[str] = set()
    for group in allocation.groups.filter(promised_kwh__lt=F("green_kwh")):
        promise = Promise.from_json(group.promise)
        for requirement in filter(None, promise if group.shortfall_kwh else [promise.promised]):
            kinds.update(requirement.kinds)
    used = Subquery(allocation.lots.filter(lot=OuterRef("pk")).values("kwh"))
    expired = (
        allocation.holder.lots.filter(year=allocation.year, kind__in=kinds, expires_on__lt=as_of)
        .annotate(unused=F("kwh") - F("withdrawn_kwh") - Coalesce(used, 0))
        .filter(unused__gt=0)
        .aggregate(total=Sum("unused"), day=Max("expires_on"))
    )
    if not expired["total"]:
        return ""
    message = _("Unused certificates (%(kwh)s) expired by %(day)s, so they were left out.")
    return message % {"kwh": formats.kwh(expired["total"]), "day": expired["day"]}


class _Entry(NamedTuple):
    number: str
    holder_id: int
    kind: str
    year: int | None
    kwh: int
    facility_id: int | None
    acquired_on: date


def double_warnings(lots: Iterable[Lot]) -> Iterator[str]:
    """A line for each of these saved lots that looks like another one entered twice.

    Such lots have the same holder, kind, year and kWh, and the same facility. If either has no
    facility, they were acquired on the same day instead.
    """
    asked = {lot.number: lot for lot in lots}
    if not asked:
        return
    sizes = [lot.kwh for lot in asked.values()]
    candidates = Lot.objects.filter(
        holder__in={lot.holder_id for lot in asked.values()},
        kwh__range=(min(sizes), max(sizes)),
        kwh__gt=F("withdrawn_kwh"),
    )
    entries = [_Entry(*row) for row in candidates.order_by("number").values_list(*_Entry._fields)]
    alike: dict[tuple[Any, ...], list[str]] = defaultdict(list)
    for each in entries:
        alike[*each[1:5], each.facility_id or each.acquired_on].append(each.number)
        if each.facility_id:
            alike[*each[1:5], "tracked", each.acquired_on].append(each.number)
    message = _("Lot %(lot)s looks like %(other)s entered twice. If it is, withdraw one of them.")
    told: set[str] = set()
    for each in entries:
        if each.number in asked and each.number not in told:
            same_day = alike[*each[1:5], each.acquired_on]
            tracked = [each.facility_id] if each.facility_id else ["tracked", each.acquired_on]
            numbers = (*alike[*each[1:5], *tracked][:2], *same_day[:2])
            if other := next((number for number in numbers if number != each.number), None):
                told.add(other)
                yield message % {"lot": each.number, "other": other}


class UndercutYear(NamedTuple):
    """A confirmed year that cites lots as they no longer are, and how much may need correcting."""

    allocation: Allocation
    contract_count: int
    notice_count: int

    def __str__(self) -> str:
        return _(
            "%(allocation)s cites certificates that were withdrawn or edited, and must be "
            "allocated again. Contracts that have them: %(contracts)s. Notices issued: %(notices)s."
        ) % {
            "allocation": self.allocation,
            "contracts": formats.number(self.contract_count),
            "notices": formats.number(self.notice_count),
        }


def undercut_years(lots: QuerySet[Lot]) -> Iterator[UndercutYear]:
    """The years that withdrawals from these lots, or edits of them or their facilities, undo."""
    uses = AllocatedLot.objects.filter(lot__in=lots)
    for allocation in Allocation.objects.current().filter(pk__in=uses.values("allocation")):
        now = inventory(
            holder=allocation.holder, year=allocation.year, as_of=allocation.as_of, current=None
        )
        as_told = {facts.lot_id: facts.as_told for facts in now.facts}
        rows = uses.filter(allocation=allocation).values_list(
            "pk", "lot__recalled_kwh", *LotFacts._fields
        )
        sources = [
            pk
            for pk, recalled, *facts in rows
            if recalled or as_told.get(facts[0]) != LotFacts(*facts).as_told
        ]
        if sources:
            lines = AllocationLine.objects.filter(source__in=sources)
            contracts = Contract.objects.filter(pk__in=lines.values("contract"))
            notice_count = CertificatesConfig.notices.count_about(allocation, contracts)
            yield UndercutYear(allocation, contracts.count(), notice_count)
