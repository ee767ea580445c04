"""What a contract would be charged for some usage. Nothing is written."""

import json
from datetime import date

from hikaseki.billing.models import Hold
from hikaseki.billing.queries._site_ledgers import site_ledgers
from hikaseki.billing.queries.large_corrections import _waiting_rates
from hikaseki.billing.queries.rates import adopted_rates, entered_rates
from hikaseki.billing.rules.inputs import OptionInputs
from hikaseki.billing.rules.lines import Line, Metered
from hikaseki.billing.rules.rates import RateKind, Rates
from hikaseki.billing.rules.review import Reconciliation
from hikaseki.billing.rules.working import Step, option_working
from hikaseki.contracts.models import Contract, Plan


def quote(contract: Contract, usage: Metered) -> tuple[list[Line], list[Hold]]:
    """As a run would price it, in place of any stored reading of those days."""
    [site] = site_ledgers({contract.site_id: date.min}, proposed={contract.site_id: [usage]})
    site.readings = [
        each
        for each in site.readings
        if each == usage or each.last_day < usage.first_day or each.first_day > usage.last_day
    ]
    site.entries, site.holds = {}, {}
    found = Reconciliation()
    found.add_site(site, rates=_rates_of_next_run(), read_through=date.max)

    def is_asked(contract_id: int, first_day: date) -> bool:
        return contract_id == contract.pk and usage.first_day <= first_day <= usage.last_day

    lines = [
        each.line for each in found.postings if is_asked(each.contract_id, each.line.first_day)
    ]
    holds = [Hold(**held._asdict()) for pk, held in found.holds if is_asked(pk, held.first_day)]
    return lines, holds


def working_of_quote(line: Line, plan: Plan) -> list[Step]:
    return option_working(
        OptionInputs.from_stored(json.loads(line.inputs)),
        read_on=line.read_on,
        volume_clause=plan.volume_clause,
        amount_clause=plan.amount_clause,
        is_final=line.read_on == line.last_day,
    )


def _rates_of_next_run() -> Rates:
    """Those entered, but the adopted ones where an approver is awaited. Whoever bills the days."""
    waiting = _waiting_rates()
    rates = [rate for rate in entered_rates() if rate not in waiting]
    rates += [rate for rate in adopted_rates() if rate in waiting]
    return Rates(rate for rate in rates if rate.kind != RateKind.GO_LIVE)
