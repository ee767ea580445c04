from datetime import date, timedelta

from django.utils.translation import gettext as _

from hikaseki.backoffice.calendar.sources import SOURCES
from hikaseki.core._read_once import one_report
from hikaseki.core.obligations import Obligation, State

DONE_STAYS_FOR = timedelta(days=92)


@one_report()
def calendar(*, as_of: date) -> list[Obligation]:
    """All that is still owed and what was done lately, by due date."""
    obligations = (
        obligation
        for source in SOURCES
        for obligation in source(as_of=as_of)
        if obligation.state != State.DONE or obligation.due_on >= as_of - DONE_STAYS_FOR
    )
    return sorted(obligations, key=lambda obligation: (obligation.due_on, obligation.key))


def pressing(*, as_of: date) -> list[Obligation]:
    """What is overdue or near its deadline."""
    return [each for each in calendar(as_of=as_of) if each.is_overdue(as_of) or each.is_near(as_of)]


def calendar_in_sections(*, as_of: date) -> list[tuple[str, list[Obligation]]]:
    """Under headings, the most urgent first. Empty sections are left out."""
    sections: list[list[Obligation]] = [[], [], [], []]
    overdue, near, later, done = sections
    for obligation in calendar(as_of=as_of):
        if obligation.state == State.DONE:
            done.insert(0, obligation)
        elif obligation.is_overdue(as_of):
            overdue.append(obligation)
        else:
            (near if obligation.is_near(as_of) else later).append(obligation)
    headings = [_("Past the deadline"), _("Deadline near"), _("Further ahead"), _("Done lately")]
    return [(heading, rows) for heading, rows in zip(headings, sections, strict=True) if rows]
