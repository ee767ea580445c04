from dataclasses import dataclass
from datetime import date

from hikaseki.billing.queries.gaps import GRACE, contracts_awaiting_reading
from hikaseki.contracts.models import Contract
from hikaseki.contracts.rules.metering import cycle_holding, cycle_period
from hikaseki.core.periods import Period


@dataclass(frozen=True)
class AwaitedReading:
    contract: Contract
    cycle: Period


def awaited_readings(*, as_of: date, after_id: int, most: int) -> list[AwaitedReading]:
    """A page of the contracts that lack a reading, each with the nominal cycle that it lacks."""
    contracts = contracts_awaiting_reading(as_of=as_of).filter(pk__gt=after_id).order_by("pk")
    awaited = []
    for contract in contracts.select_related("customer", "site", "plan")[:most]:
        day = contract.site.metering_day
        awaited.append(
            AwaitedReading(contract, cycle_period(cycle_holding(as_of - GRACE, day) - 1, day))
        )
    return awaited
