"""The checks on a contract that its operations and the import share. None makes a query."""

from collections.abc import Iterable, Iterator

from django.utils.translation import gettext as _

from hikaseki.contracts.models import Contract, Plan, Site
from hikaseki.contracts.queries.requests import date_problem
from hikaseki.contracts.rules.eligibility import Eligibility
from hikaseki.contracts.validation import eligibility_problems

# A change to one of these has a site's open-ended contracts checked again.
ELIGIBILITY_FACTS = ("supply_point", "voltage", "remote_island", "backup_only")
_DAYS = ("first_day", "last_day", "main_term_last_day")
_IDENTITY = ("number", "customer_id", "site_id", "plan_id")
_COMPARED = (*_DAYS, *_IDENTITY, "main_plan")


def change_problems(
    contract: Contract,
    stored: Contract | None,
    *,
    is_billed: bool,
    plan: Plan,
    eligibility: Eligibility,
    site: Site,
) -> dict[str, str]:
    """What is wrong with a new or edited contract, by its own or its site's field."""
    changed = {n for n in _COMPARED if not stored or getattr(stored, n) != getattr(contract, n)}
    problems = {n: p for n in _DAYS if n in changed and (p := date_problem(getattr(contract, n)))}
    if contract.last_day and contract.last_day < contract.first_day:
        problems["last_day"] = _("The last day is before the first.")
    if "plan_id" in changed and plan.closed_problem:
        problems["plan"] = plan.closed_problem
    if is_billed:
        message = _("This cannot change once the contract is billed. End it and start another.")
        problems |= {name.removesuffix("_id"): message for name in _IDENTITY if name in changed}
    # A contract that has ended because it left the list of main plans can still be edited.
    is_rechecked = changed & {"site_id", "plan_id", "main_plan"}
    if is_rechecked or (site.later_changes and changed & {"first_day", "last_day"}):
        bars = eligibility_problems(
            plan=plan,
            eligibility=eligibility,
            site=site,
            main_plan=contract.main_plan,
            days=None if "last_day" in problems else contract.period,
        )
        problems |= {name: bar for name, bar in bars.items() if is_rechecked or name == "voltage"}
    return problems


def overlaps(contracts: Iterable[Contract]) -> Iterator[tuple[Contract, Contract]]:
    """Of one site's contracts, each that starts before another has ended, after that other."""
    real = [contract for contract in contracts if not contract.is_void]
    if len(real) < 2:
        return
    longest, *later = sorted(real, key=lambda contract: contract.first_day)
    for contract in later:
        if contract.first_day < longest.period.end:
            yield longest, contract
        longest = max(longest, contract, key=lambda contract: contract.period.end)
