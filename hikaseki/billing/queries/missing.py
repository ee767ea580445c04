from dataclasses import dataclass
from datetime import date

from hikaseki.billing.queries.gaps import (
    awaited_cycle,
    contracts_awaiting_reading,
    lacks_final_reading,
)
from hikaseki.contracts.models import Contract
from hikaseki.contracts.rules.metering import cycle_holding, cycle_start
from hikaseki.core.periods import Period


@dataclass(frozen=True)
class AwaitedReading:
    contract: Contract
    cycle: Period
    # Whether it is the main contract's final reading, which closes its cycle early.
    is_final: bool = False


def awaited_readings(*, as_of: date, after_id: int, most: int) -> list[AwaitedReading]:
    """A page of the contracts that lack a reading, each with the nominal cycle that it lacks."""
    contracts = contracts_awaiting_reading(as_of=as_of).filter(pk__gt=after_id).order_by("pk")
    awaited = []
    page = list(contracts.select_related("customer", "site", "plan")[:most])
    on_page = Contract.objects.filter(pk__in=[contract.pk for contract in page])
    final = dict(on_page.filter(lacks_final_reading(as_of=as_of)).values_list("pk", "last_day"))
    for contract in page:
        day = contract.site.metering_days
        if last_day := final.get(contract.pk):
            first_day = max(cycle_start(cycle_holding(last_day, day), day), contract.first_day)
            awaited.append(AwaitedReading(contract, Period.inclusive(first_day, last_day), True))
        else:
            cycle = awaited_cycle(day, as_of=as_of)
            awaited.append(AwaitedReading(contract, cycle))
    return awaited
