"""What decides some customers' certificate fee for one plan and year."""

import json
from collections import defaultdict
from dataclasses import dataclass, field

from hikaseki.billing.models import Charge
from hikaseki.billing.rules.fees import Carrier, FeeContract
from hikaseki.billing.rules.lines import Line
from hikaseki.billing.rules.postings import ChainEnd
from hikaseki.billing.rules.rates import Rates
from hikaseki.contracts.models import Contract, Suspension
from hikaseki.core._dated import dated_fact
from hikaseki.core.periods import Period


@dataclass
class FeeAccount:
    customer_id: int
    memberships: list[FeeContract] = field(default_factory=list)
    latest: ChainEnd | None = None
    # Where the fee stands, if it does. Once billed, it does not move to another reading.
    carrier: Carrier | None = None

    @property
    def was_supplied(self) -> bool:
        return any(member.lines for member in self.memberships)


def fee_accounts(
    plan_id: int, plan_year: int, customer_ids: list[int], rates: Rates
) -> list[FeeAccount]:
    accounts = {customer_id: FeeAccount(customer_id) for customer_id in customer_ids}
    contracts = Contract.objects.filter(customer__in=customer_ids, plan=plan_id)
    charges = Charge.objects.filter(contract__in=contracts, plan_year=plan_year)

    lines = defaultdict(list)
    options = charges.filter(kind=Charge.Kind.OPTION).live()
    for contract_id, *values in options.values_list("contract_id", *Line._fields[:-1]):
        lines[contract_id].append(Line._make([*values, ""]))
    suspended = defaultdict(list)
    for suspension in Suspension.objects.filter(contract__in=contracts):
        suspended[suspension.contract_id].append(suspension.period)
    for contract_id, customer_id, day, changes, first_day, last_day in contracts.filter(
        is_void=False
    ).values_list(
        "id", "customer_id", "site__metering_day", "site__later_changes", "first_day", "last_day"
    ):
        pauses = [*rates.suspensions.get(plan_id, ()), *suspended[contract_id]]
        supplied = Period.inclusive(first_day, last_day).without_any(pauses)
        metering_days = dated_fact("metering_day", day, changes)
        member = FeeContract(contract_id, metering_days, supplied, lines[contract_id])
        accounts[customer_id].memberships.append(member)

    for fee in charges.filter(kind=Charge.Kind.CERTIFICATE_FEE).order_by("sequence"):
        values = [getattr(fee, name) for name in Line._fields[:-1]]
        account = accounts[fee.customer_id]
        account.latest = ChainEnd(
            fee.pk, fee.sequence, Line._make([*values, json.dumps(fee.inputs)])
        )
        days_read = (fee.first_day, fee.last_day, fee.cycle, fee.read_on)
        standing = Carrier(fee.contract_id, *days_read, fee.inputs["left_early"])
        account.carrier = None if fee.is_reversal else standing
    return list(accounts.values())
