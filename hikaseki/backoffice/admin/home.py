"""The home page: what needs me today?"""

from datetime import date
from typing import Any

from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.backoffice.calendar.queries import calendar
from hikaseki.backoffice.queries._checklist import has_handed_over
from hikaseki.backoffice.queries.attention import first_steps, queues
from hikaseki.backoffice.sweep.queries import scheduler_status
from hikaseki.billing.queries._basis import billing_basis
from hikaseki.billing.queries.gaps import contracts_awaiting_reading
from hikaseki.certificates.queries.status import year_statuses
from hikaseki.contracts.admin.costly import slow_figures
from hikaseki.core import clock
from hikaseki.core._read_once import one_report
from hikaseki.core.counting import tally
from hikaseki.core.obligations import State
from hikaseki.core.periods import fiscal_year_of

FEWEST_DEADLINES = 5
MOST_DEADLINES = 12


def home_context(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    today = clock.today()
    return {
        **context,
        "title": _("Home"),
        "as_of": today,
        "scheduler": scheduler_status(now=timezone.now()),
        "first_steps": first_steps(),
        "has_handed_over": has_handed_over,
        "queues": [queue for queue in queues() if request.user.has_perm(queue.permission)],
        "costly": slow_figures(request, f"home:{today}", lambda: _outlook(today), billing_basis),
    }


@one_report()
def _outlook(today: date) -> dict[str, Any]:
    owed = [each for each in calendar(as_of=today) if each.state != State.DONE]
    pressing = [each for each in owed if each.is_overdue(today) or each.is_near(today)]
    later = [each for each in owed if each not in pressing]
    this_year = fiscal_year_of(today)
    # Last year stays in view until it is settled.
    unsettled = [
        status
        for status in year_statuses(year=this_year - 1, as_of=today)
        if status.green_kwh and (not status.current or status.out_of_date)
    ]
    shown = pressing[:MOST_DEADLINES] + later[: max(FEWEST_DEADLINES - len(pressing), 0)]
    return {
        "deadlines": sorted(shown, key=lambda each: each.due_on),
        "more_pressing": len(pressing[MOST_DEADLINES:]),
        "missing": tally(contracts_awaiting_reading(as_of=today)),
        "positions": unsettled + year_statuses(year=this_year, as_of=today),
    }
