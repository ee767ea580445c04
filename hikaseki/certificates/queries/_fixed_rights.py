"""What a new version would take from customers to whom the registry has already fixed it."""

from collections import Counter

from django.db.models import Sum
from django.utils.translation import gettext as _

from hikaseki.certificates.models import Allocation
from hikaseki.certificates.queries.allocations import changed_coverages
from hikaseki.contracts.models import Customer
from hikaseki.core import formats
from hikaseki.core._scoping import seeing_as

_EXAMPLES = 5


def fixed_kwh_moved(allocation: Allocation) -> Counter[tuple[int, str]]:
    """kWh lost against the previous version, by customer id and the number of a fixed lot.

    The registry knows customers, so a move between one customer's sites is none.
    """
    lost: Counter[tuple[int, str]] = Counter()
    previous = allocation.previous
    if not (previous and allocation.moved_kwh):
        return lost
    fixed = previous.lots.filter(lot__rights_fixed_on__isnull=False).values("lot")
    if not fixed.exists():
        return lost
    for version, other, sign in ((previous, allocation, 1), (allocation, previous, -1)):
        changed = changed_coverages(old=other, new=version).values("contract")
        lines = version.lines.filter(contract__in=changed, source__lot__in=fixed)
        totals = lines.values_list("contract__customer", "source__lot__number").annotate(Sum("kwh"))
        for customer, lot, kwh in totals.iterator():
            lost[customer, lot] += sign * kwh
    return +lost


def fixed_rights_warning(allocation: Allocation) -> str:
    """Names the largest such moves, if there are any."""
    with seeing_as(None):
        lost = fixed_kwh_moved(allocation)
    if not lost:
        return ""
    largest = sorted(lost.items(), key=lambda move: (-move[1], move[0]))[:_EXAMPLES]
    customers = Customer.objects.in_bulk([customer for (customer, _lot), _kwh in largest])
    # A limited user is not told another retailer's customers.
    moves = [
        f"{customers.get(customer, '-')} {lot} {formats.kwh(kwh)}"
        for (customer, lot), kwh in largest
    ]
    message = _(
        "This version moves %(kwh)s whose rights are already fixed (customers: %(count)s), so it "
        "would differ from the registry. The largest: %(moves)s"
    )
    return message % {
        "kwh": formats.kwh(lost.total()),
        "count": formats.number(len({customer for customer, _lot in lost})),
        "moves": " / ".join(moves),
    }
