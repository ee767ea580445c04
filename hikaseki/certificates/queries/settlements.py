"""What `settle` would write, and what is still to be paid."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from hikaseki.billing.models import Charge
from hikaseki.billing.rules.inputs import OptionInputs
from hikaseki.billing.rules.pricing import green_kwh_by_price
from hikaseki.certificates.models import (
    Allocation,
    Coverage,
    PaymentLine,
    Settlement,
    ShortfallDeclaration,
)
from hikaseki.certificates.queries.shortfalls import CHUNK, days_in_year
from hikaseki.certificates.rules.settlement import PricedVolume, Shortfall, payment_deadline
from hikaseki.contracts.models import Contract, Customer, Retailer
from hikaseki.core import formats
from hikaseki.core.bulk import chunked


@dataclass(frozen=True)
class HeldSettlement:
    contract: Contract
    reason: str


@dataclass(frozen=True)
class DueSettlements:
    new: list[Settlement] = field(default_factory=list)
    held: list[HeldSettlement] = field(default_factory=list)

    @property
    def difference_yen(self) -> int:
        return sum(settlement.difference_yen for settlement in self.new)

    @property
    def summary(self) -> str:
        return _("%(count)s settlements are new or changed, by %(yen)s yen. %(held)s are held.") % {
            "count": len(self.new),
            "yen": formats.number(self.difference_yen),
            "held": len(self.held),
        }


@dataclass(frozen=True)
class Balance:
    """A customer's settlements that no payment has claimed. Below zero, it was overpaid."""

    retailer: Retailer
    customer: Customer
    settlements: list[Settlement]

    @property
    def yen(self) -> int:
        return sum(settlement.difference_yen for settlement in self.settlements)


def liabilities(*, year: int) -> QuerySet[ShortfallDeclaration]:
    """The notified shortfalls to be paid for. Opting out prevails, even after the notice."""
    return ShortfallDeclaration.objects.current().filter(
        year=year, contract__opts_out_of_settlement=False
    )


def due_settlements(*, year: int, as_of: date) -> DueSettlements:
    """The settlements to write, unsaved: one for each contract whose shortfall or sum changed."""
    allocations = {row.holder_id: row for row in Allocation.objects.current().filter(year=year)}
    declarations = (
        liabilities(year=year)
        .select_related("contract__plan", "contract__site", "contract__customer")
        .order_by("contract__number")
    )
    due = DueSettlements()
    for chunk in chunked(declarations.iterator(), CHUNK):
        for outcome in _settle_chunk(chunk, allocations, year, as_of):
            if isinstance(outcome, Settlement):
                due.new.append(outcome)
            else:
                due.held.append(outcome)
    return due


def count_repriced(*, declarations: QuerySet[ShortfallDeclaration], year: int) -> int:
    """Those settled at a sum that a corrected price has since changed."""
    reversals = Charge.objects.filter(
        contract=OuterRef("contract"), plan_year=year, is_reversal=True
    )
    corrected = Settlement.objects.current().filter(
        Exists(reversals), year=year, contract__in=declarations.values("contract")
    )
    count = 0
    for chunk in chunked(corrected.iterator(), CHUNK):
        volumes = _priced_volumes([row.contract_id for row in chunk], year)
        for row in chunk:
            billed = volumes.get(row.contract_id, ())
            # Changed kWh call for a new allocation first, which has its own line.
            if sum(volume.kwh for volume in billed) == row.green_kwh:
                count += replace(row.shortfall, volumes=billed).yen != row.yen
    return count


def unclaimed_settlements(*, year: int) -> QuerySet[Settlement]:
    claims = PaymentLine.objects.filter(settlement=OuterRef("pk"), is_live=True)
    return Settlement.objects.filter(~Exists(claims), year=year).exclude(difference_yen=0)


def open_balances(*, year: int, customer: Customer | None = None) -> list[Balance]:
    """What is unpaid or overpaid, by customer number, with each customer's bank account."""
    unclaimed = (
        unclaimed_settlements(year=year)
        .select_related("contract__plan__retailer", "contract__customer__bank_account")
        .order_by("contract__customer__number", "pk")
    )
    if customer:
        unclaimed = unclaimed.filter(contract__customer=customer)
    grouped = defaultdict(list)
    for settlement in unclaimed.iterator():
        grouped[settlement.contract.plan.retailer, settlement.contract.customer].append(settlement)
    balances = (Balance(*parties, settlements) for parties, settlements in grouped.items())
    return [balance for balance in balances if balance.yen]


def _settle_chunk(
    declarations: Sequence[ShortfallDeclaration],
    allocations: dict[int, Allocation],
    year: int,
    as_of: date,
) -> Iterator[Settlement | HeldSettlement]:
    ids = [declaration.contract_id for declaration in declarations]
    volumes = _priced_volumes(ids, year)
    covering = Coverage.objects.filter(allocation__in=allocations.values(), contract__in=ids)
    coverages = {(row.allocation_id, row.contract_id): row for row in covering}
    settled = Settlement.objects.current().filter(year=year, contract__in=ids)
    latest = {settlement.contract_id: settlement for settlement in settled}
    due_on = payment_deadline(year)

    for declaration in declarations:
        contract = declaration.contract
        allocation = allocations.get(contract.plan.holder_id)
        if allocation is None:
            yield HeldSettlement(contract, _("The year's allocation is not confirmed."))
            continue
        coverage = coverages.get((allocation.pk, contract.pk), Coverage())
        shortfall = Shortfall(
            coverage.green_kwh,
            coverage.covered_kwh,
            volumes.get(contract.pk, ()),
            declaration.premium,
        )
        if reason := _why_held(contract, shortfall, year, as_of):
            yield HeldSettlement(contract, reason)
            continue
        last = latest.get(contract.pk)
        last_kwh, last_yen = (last.shortfall_kwh, last.yen) if last else (0, 0)
        if (shortfall.kwh, shortfall.yen) != (last_kwh, last_yen):
            yield Settlement(
                contract=contract,
                year=year,
                version=last.version + 1 if last else 1,
                allocation=allocation,
                green_kwh=shortfall.green_kwh,
                covered_kwh=shortfall.covered_kwh,
                priced_volumes=[[str(row.unit_price), row.kwh] for row in shortfall.volumes],
                premium=shortfall.premium,
                yen=shortfall.yen,
                difference_yen=shortfall.yen - last_yen,
                due_on=due_on,
                settled_on=as_of,
            )


def _why_held(contract: Contract, shortfall: Shortfall, year: int, as_of: date) -> str:
    days = days_in_year(contract, year)
    if days and as_of < days.end:
        return _("Its year runs until %(day)s.") % {"day": days.last_day}
    billed = sum(volume.kwh for volume in shortfall.volumes)
    if billed != shortfall.green_kwh:
        return _(
            "It was allocated for %(allocated)s, but %(billed)s are billed. Allocate again."
        ) % {
            "allocated": formats.kwh(shortfall.green_kwh),
            "billed": formats.kwh(billed),
        }
    return ""


def _priced_volumes(contract_ids: Sequence[int], year: int) -> dict[int, tuple[PricedVolume, ...]]:
    """Green kWh by the price that each charge's own rule gave them, whatever the terms say now."""
    charges = Charge.objects.live().filter(
        contract__in=contract_ids, plan_year=year, green_kwh__gt=0
    )
    kwh_by_price: dict[int, Counter[Decimal]] = defaultdict(Counter)
    for contract_id, stored, kwh in charges.values_list("contract_id", "inputs", "green_kwh"):
        kwh_by_price[contract_id] += green_kwh_by_price(OptionInputs.from_stored(stored), kwh)
    return {
        contract_id: tuple(PricedVolume(*pair) for pair in sorted(prices.items()))
        for contract_id, prices in kwh_by_price.items()
    }
