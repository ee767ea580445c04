"""What the rules give for readings, whoever billed them and whatever the ledger holds."""

from collections.abc import Mapping
from datetime import date

from hikaseki.billing.queries._site_ledgers import site_ledgers
from hikaseki.billing.queries.rates import entered_rates
from hikaseki.billing.rules.lines import HeldLine, Line, Metered
from hikaseki.billing.rules.rates import RateKind, Rates
from hikaseki.billing.rules.review import Reconciliation

# By contract id: its lines in order of days, and its site's readings.
PricedLines = dict[int, tuple[list[Line | HeldLine], list[Metered]]]


def rates_without_go_live() -> Rates:
    return Rates(rate for rate in entered_rates() if rate.kind != RateKind.GO_LIVE)


def priced_lines(since_by_site: Mapping[int, date], rates: Rates) -> PricedLines:
    """For one chunk of sites, each from its own day."""
    priced: PricedLines = {}
    found = Reconciliation()
    for site in site_ledgers(since_by_site):
        site.entries, site.holds, site.implausible = {}, {}, {}
        found.add_site(site, rates=rates, read_through=date.max)
        priced |= {option.contract_id: ([], site.readings) for option in site.options}
    for posting in found.postings:
        priced[posting.contract_id][0].append(posting.line)
    for contract_id, held in found.holds:
        priced[contract_id][0].append(held)
    for lines, _readings in priced.values():
        lines.sort(key=lambda line: line.first_day)
    return priced
