"""The least that must be bought to keep every promise and supply named facilities in full."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from hikaseki.certificates.rules._groups_and_pools import Group, Holdings, Stock, make_pools
from hikaseki.certificates.rules.keeping import Keeping
from hikaseki.certificates.rules.promises import Promise, Requirement
from hikaseki.certificates.rules.vocabulary import LotKind


def wanted_by(promise: Promise) -> Requirement:
    return promise.named or promise.promised


def least_purchase(
    groups: Sequence[Group], stock: Sequence[Stock], holdings: Holdings
) -> dict[Requirement, int]:
    """kWh to buy of each kind, hardest first. Stock goes where buying would be hardest."""
    # OR-Tools is slow to load, and most processes never need it.
    from hikaseki.certificates.rules.matching import uncovered

    if not groups:
        return {}
    wanted = [wanted_by(group.promise) for group in groups]
    strict = [
        replace(group, promise=Promise(None, requirement))
        for group, requirement in zip(groups, wanted, strict=True)
    ]
    pools = make_pools(stock, (group.promise for group in strict))
    claims = Keeping(strict, pools, holdings, {}).claims
    gaps = uncovered(strict, pools, claims, worth=[_difficulty(each) for each in wanted])
    purchase: Counter[Requirement] = Counter()
    for requirement, kwh in zip(wanted, gaps, strict=True):
        purchase[requirement] += kwh
    return {each: purchase[each] for each in sorted(+purchase, key=_difficulty, reverse=True)}


def _difficulty(requirement: Requirement) -> int:
    """One named plant is the hardest to find; non-FIT costs more; each condition narrows."""
    conditions = (
        requirement.tracked,
        requirement.local_to,
        requirement.source_type,
        requirement.prefecture,
        requirement.commissioned_since,
        requirement.excludes_co_firing,
    )
    return (
        100 * bool(requirement.facility_code)
        + 10 * (LotKind.FIT not in requirement.kinds)
        + sum(map(bool, conditions))
    )
