"""Where the calendar's obligations come from."""

from collections.abc import Iterable
from datetime import date
from typing import Protocol

from hikaseki.billing.queries import _go_live, _missing_lines
from hikaseki.billing.queries import obligations as billing
from hikaseki.certificates.queries import _loose_ends, settlement_status
from hikaseki.certificates.queries import obligations as certificates
from hikaseki.contracts.queries import obligations as contracts
from hikaseki.core.obligations import Obligation
from hikaseki.notices.queries import disclosure_duties
from hikaseki.notices.queries import obligations as notices
from hikaseki.portal.queries import _codes


class DeadlineSource(Protocol):
    def __call__(self, *, as_of: date) -> Iterable[Obligation]: ...


Source = DeadlineSource  # Its released name.

SOURCES: list[DeadlineSource] = [
    billing.obligations,
    _missing_lines.obligations,
    _go_live.obligations,
    certificates.obligations,
    contracts.obligations,
    notices.obligations,
    _codes.obligations,
    settlement_status.obligations,
    _loose_ends.obligations,
    disclosure_duties.obligations,
]
