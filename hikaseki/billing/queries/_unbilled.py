"""What billing has yet to do for some contracts' plan year, found by the real calculation."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date

from hikaseki.billing.queries._site_ledgers import site_ledgers
from hikaseki.billing.queries.rates import entered_rates
from hikaseki.billing.rules.lines import Line
from hikaseki.billing.rules.rates import Rates
from hikaseki.billing.rules.review import Reconciliation
from hikaseki.contracts.models import Contract
from hikaseki.core.periods import Period


@dataclass
class UnbilledYear:
    # The charges and reversals that a run would add, with or without an approver.
    lines: list[Line] = field(default_factory=list)
    held: list[Period] = field(default_factory=list)
    # The days that need no further reading: those read, in any year, and those suspended.
    accounted_for: list[Period] = field(default_factory=list)


def unbilled_years(*, contracts: Collection[Contract], year: int) -> dict[int, UnbilledYear]:
    """By contract id. It trusts no note to billing, so it also sees an edit that left none."""
    rates = Rates(entered_rates())
    years: dict[int, UnbilledYear] = defaultdict(UnbilledYear)
    found = Reconciliation()
    for site in site_ledgers({contract.site_id: date(year, 2, 1) for contract in contracts}):
        found.add_site(site, rates=rates, read_through=date.max)
        read = [Period.inclusive(each.first_day, each.last_day) for each in site.readings]
        for option in site.options:
            suspended = (*option.suspensions, *rates.suspensions.get(option.plan_id, ()))
            years[option.contract_id].accounted_for = [*read, *suspended]
    for posting in found.postings:
        if posting.line.plan_year == year:
            years[posting.contract_id].lines.append(posting.line)
    for contract_id, held in found.holds:
        if held.plan_year == year:
            years[contract_id].held.append(Period.inclusive(held.first_day, held.last_day))
    return years
