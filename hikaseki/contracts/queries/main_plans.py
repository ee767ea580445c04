from datetime import date

from django.db.models import Q

from hikaseki.contracts import validation
from hikaseki.contracts.models import Plan


def unlisted_contracts(*, plan: Plan, last_day: date) -> list[tuple[int, str]]:
    """The id and main plan of each contract that would run past that day on an unlisted one."""
    eligibility = validation.eligibility_of(plan)
    running = plan.contracts.filter(
        Q(last_day__isnull=True) | Q(last_day__gt=last_day), first_day__lte=last_day, is_void=False
    )
    rows = running.values_list("pk", "site__supply_point", "main_plan").iterator(10_000)
    return [
        (pk, name) for pk, point, name in rows if not eligibility.allows_main_plan(point[:2], name)
    ]
