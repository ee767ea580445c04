"""What `settle` would write, and what is still to be paid."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from hikaseki.billing.models import Charge
from hikaseki.billing.queries._priced import priced_lines, rates_without_go_live
from hikaseki.billing.rules.inputs import OptionInputs
from hikaseki.billing.rules.lines import Line
from hikaseki.billing.rules.pricing import green_kwh_by_price
from hikaseki.certificates.choices import Doubt
from hikaseki.certificates.models import (
    Allocation,
    Coverage,
    PaymentLine,
    Settlement,
    ShortfallDeclaration,
)
from hikaseki.certificates.queries._doubts import ContractDoubts, doubts_about
from hikaseki.certificates.queries.shortfalls import CHUNK, days_in_year
from hikaseki.certificates.rules.settlement import PricedVolume, Shortfall, payment_deadline
from hikaseki.contracts.models import Contract, Customer, Retailer
from hikaseki.core import formats
from hikaseki.core._scoping import visible
from hikaseki.core.bulk import chunked
from hikaseki.core.periods import Period


@dataclass(frozen=True)
class HeldSettlement:
    contract: Contract
    reason: str
    doubt: Doubt = Doubt.ALLOCATION
    # It has a settlement already, which no longer holds.
    is_stale: bool = False


@dataclass(frozen=True)
class DueSettlements:
    new: list[Settlement] = field(default_factory=list)
    held: list[HeldSettlement] = field(default_factory=list)
    # Final figures that are never saved: the shortfall has gone, or the contract has opted out.
    nothing_to_pay: list[Settlement] = field(default_factory=list)
    # Notified shortfalls that need no new settlement, but still lack their final notice.
    closing: list[ShortfallDeclaration] = field(default_factory=list)
    # Days with no reading. They hold nothing up, since a later reading pays its difference.
    unread: dict[Contract, list[Period]] = field(default_factory=dict)

    @property
    def difference_yen(self) -> int:
        return sum(settlement.difference_yen for settlement in self.new)

    @property
    def summary(self) -> str:
        summary = _(
            "%(count)s settlements are new or changed, by %(yen)s yen. %(held)s are held."
        ) % {
            "count": len(self.new),
            "yen": formats.number(self.difference_yen),
            "held": len(self.held),
        }
        closing = _("%(count)s more need only their final notice.") % {"count": len(self.closing)}
        return f"{summary} {closing}" if self.closing else summary


@dataclass(frozen=True)
class Balance:
    """A customer's settlements that no payment has claimed. Below zero, it was overpaid."""

    retailer: Retailer
    customer: Customer
    settlements: list[Settlement]

    @property
    def yen(self) -> int:
        return sum(settlement.difference_yen for settlement in self.settlements)

    @property
    def _parties(self) -> tuple[int, int]:
        return self.retailer.pk, self.customer.pk


def _parties_to(contract: Contract) -> tuple[int, int]:
    """The ids of who pays and who is paid. One retailer's trouble holds up no other's payment."""
    return contract.plan.retailer_id, contract.customer_id


def liabilities(*, year: int) -> QuerySet[ShortfallDeclaration]:
    """The notified shortfalls to be paid for. Opting out prevails, even after the notice."""
    return ShortfallDeclaration.objects.current().filter(
        year=year, contract__opts_out_of_settlement=False
    )


def unclosed_declarations(*, year: int) -> QuerySet[ShortfallDeclaration]:
    """The notified shortfalls whose final notice has not been issued."""
    return ShortfallDeclaration.objects.current().filter(year=year, closure=None)


def due_settlements(
    *, year: int, as_of: date, customer_ids: Collection[int] | None = None, user: Any = None
) -> DueSettlements:
    """The settlements to write, unsaved: one for each contract whose shortfall or sum changed."""
    current = Allocation.objects.current().filter(year=year).select_related("holder")
    allocations = {row.holder_id: row for row in current}
    declarations = (
        visible(ShortfallDeclaration.objects.current(), user)
        .filter(year=year)
        .select_related("contract__plan", "contract__site", "contract__customer", "closure")
        .order_by("contract__number")
    )
    if customer_ids is not None:
        declarations = declarations.filter(contract__customer__in=customer_ids)
    due = DueSettlements()
    for chunk in chunked(declarations.iterator(), CHUNK):
        _settle_chunk(due, chunk, allocations, year, as_of)
    # A customer's notice lists all its sites, so it would repeat a figure that no longer holds.
    stale = {_parties_to(held.contract): held for held in due.held if held.is_stale}
    for row in due.new:
        if other := stale.get(_parties_to(row.contract)):
            reason = _("It waits for the same customer's %(contract)s.") % {
                "contract": other.contract
            }
            due.held.append(HeldSettlement(row.contract, reason, other.doubt))
    return replace(
        due,
        new=[row for row in due.new if _parties_to(row.contract) not in stale],
        closing=[row for row in due.closing if _parties_to(row.contract) not in stale],
    )


def stale_customers(
    *, year: int, customer_ids: Collection[int], as_of: date
) -> dict[tuple[int, int], str]:
    """By retailer and customer id, what to do about settlements that no longer hold."""
    found: dict[tuple[int, int], str] = {}
    for ids in chunked(customer_ids, CHUNK):
        due = due_settlements(year=year, as_of=as_of, customer_ids=ids)
        changed = _("Its shortfall or price has changed since it was settled. Settle again first.")
        reasons = [
            *((row.contract, changed) for row in due.new if row.version > 1),
            *((held.contract, held.reason) for held in due.held if held.is_stale),
        ]
        found |= {_parties_to(contract): f"{contract}: {reason}" for contract, reason in reasons}
    return found


def count_repriced(*, declarations: QuerySet[ShortfallDeclaration], year: int) -> int:
    """Those settled at a sum that a corrected price has since changed."""
    reversals = Charge.objects.filter(
        Q(is_reversal=True) | Q(is_migrated=True), contract=OuterRef("contract"), plan_year=year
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
        .select_related("contract__plan__retailer", "contract__customer__bank_account__approval")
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
    due: DueSettlements,
    declarations: Sequence[ShortfallDeclaration],
    allocations: dict[int, Allocation],
    year: int,
    as_of: date,
) -> None:
    contracts = [declaration.contract for declaration in declarations]
    ids = [contract.pk for contract in contracts]
    volumes = _priced_volumes(ids, year)
    covering = Coverage.objects.filter(allocation__in=allocations.values(), contract__in=ids)
    coverages = {row.contract_id: row for row in covering}
    settled = Settlement.objects.current().filter(year=year, contract__in=ids)
    latest = {settlement.contract_id: settlement for settlement in settled}
    doubts: dict[int, ContractDoubts] = {}
    for holder_id, each in allocations.items():
        if own := [contract for contract in contracts if contract.plan.holder_id == holder_id]:
            doubts |= doubts_about(allocation=each, contracts=own, as_of=as_of)

    for declaration, contract in zip(declarations, contracts, strict=True):
        last = latest.get(contract.pk)
        shortfall = Shortfall(0, 0, (), declaration.premium)
        # A contract that turns out to have no days in the year needs no allocation to say so.
        if last or days_in_year(contract, year):
            coverage = coverages.get(contract.pk, Coverage())
            shortfall = Shortfall(
                coverage.green_kwh,
                coverage.covered_kwh,
                volumes.get(contract.pk, ()),
                declaration.premium,
            )
            if held := _why_held(contract, shortfall, doubts.get(contract.pk), year, as_of):
                due.held.append(HeldSettlement(contract, *held, is_stale=last is not None))
                continue
            if unread := doubts[contract.pk].days.get(Doubt.MISSING_READING):
                due.unread[contract] = unread
        last_kwh, last_yen = (last.shortfall_kwh, last.yen) if last else (0, 0)
        settlement = Settlement(
            contract=contract,
            year=year,
            version=last.version + 1 if last else 1,
            allocation=allocations.get(contract.plan.holder_id),
            green_kwh=shortfall.green_kwh,
            covered_kwh=shortfall.covered_kwh,
            priced_volumes=[[str(row.unit_price), row.kwh] for row in shortfall.volumes],
            premium=shortfall.premium,
            yen=shortfall.yen,
            difference_yen=shortfall.yen - last_yen,
            due_on=payment_deadline(year),
            settled_on=as_of,
        )
        # After an opt-out, what was settled stays owed, and can only fall.
        is_payable = not contract.opts_out_of_settlement or shortfall.yen < last_yen
        if is_payable and (shortfall.kwh, shortfall.yen) != (last_kwh, last_yen):
            due.new.append(settlement)
            continue
        if last is None:
            settlement.yen = settlement.difference_yen = 0
            due.nothing_to_pay.append(settlement)
        if not hasattr(declaration, "closure"):
            due.closing.append(declaration)


def _why_held(
    contract: Contract, shortfall: Shortfall, doubts: ContractDoubts | None, year: int, as_of: date
) -> tuple[str, Doubt] | None:
    """What to do before it can be settled. `doubts` is None if the year has no allocation."""
    if doubts is None:
        return _("The year's allocation is not confirmed."), Doubt.ALLOCATION
    days = days_in_year(contract, year)
    if days and as_of < days.end:
        return _("Its year runs until %(day)s.") % {"day": days.last_day}, Doubt.MISSING_READING
    if Doubt.HELD_READING in doubts.days:
        reason = _("A reading of the year is held. Resolve it, then allocate and settle again.")
        return reason, Doubt.HELD_READING
    if doubts.has_unbilled_lines:
        reason = _(
            "A reading or change is not billed yet, or waits for an approver. "
            "Bill it or take it back, then allocate and settle again."
        )
        return reason, Doubt.UNBILLED
    billed = sum(volume.kwh for volume in shortfall.volumes)
    if billed < shortfall.green_kwh and Doubt.CHANGED_KWH not in doubts.days:
        reason = _(
            "Its price is not known for %(kwh)s that the old system billed. Enter the price for "
            "those days, then settle again."
        )
        return reason % {"kwh": formats.kwh(shortfall.green_kwh - billed)}, Doubt.HELD_READING
    if billed != shortfall.green_kwh:
        reason = _("It was allocated for %(allocated)s, but %(billed)s are billed. Allocate again.")
        kwh = {"allocated": formats.kwh(shortfall.green_kwh), "billed": formats.kwh(billed)}
        return reason % kwh, Doubt.CHANGED_KWH
    if Doubt.WITHDRAWN_LOT in doubts.days:
        return _("A lot that covers it was withdrawn. Allocate again."), Doubt.WITHDRAWN_LOT
    if Doubt.CHANGED_KWH in doubts.days:
        return _("Its designations have changed. Allocate again."), Doubt.CHANGED_KWH
    return None


def _priced_volumes(contract_ids: Sequence[int], year: int) -> dict[int, tuple[PricedVolume, ...]]:
    """Green kWh by the price that each charge's own rule gave them, whatever the terms say now."""
    charges = Charge.objects.live().filter(
        contract__in=contract_ids, plan_year=year, green_kwh__gt=0
    )
    kwh_by_price: dict[int, Counter[Decimal]] = defaultdict(Counter)
    own = charges.filter(is_migrated=False).values_list("contract_id", "inputs", "green_kwh")
    for contract_id, stored, kwh in (*own, *_priced_now(charges.filter(is_migrated=True), year)):
        kwh_by_price[contract_id] += green_kwh_by_price(OptionInputs.from_stored(stored), kwh)
    return {
        contract_id: tuple(PricedVolume(*pair) for pair in sorted(prices.items()))
        for contract_id, prices in kwh_by_price.items()
    }


def _priced_now(migrated: QuerySet[Charge], year: int) -> Iterator[tuple[int, Any, int]]:
    """The old system's kWh, with the inputs that the rules give them, if they have a price."""
    rows = list(migrated.values_list("contract", "contract__site", "first_day", "green_kwh"))
    if not rows:
        return
    since = {site_id: date(year, 1, 1) for _contract, site_id, _day, _kwh in rows}
    priced = priced_lines(since, rates_without_go_live())
    for contract_id, _site, first_day, kwh in rows:
        for line in priced[contract_id][0]:
            if line.first_day == first_day and isinstance(line, Line):
                yield contract_id, json.loads(line.inputs), kwh
