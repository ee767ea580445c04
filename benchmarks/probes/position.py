"""The position and forecast. It uses only released names, so that a release can run it too."""

from datetime import date

from hikaseki.certificates.operations.upkeep import follow_billing
from hikaseki.certificates.queries.position import position
from hikaseki.contracts.models import Holder


def follow(as_of: str) -> None:
    """What the sweep does within minutes of each billing run."""
    follow_billing(as_of=date.fromisoformat(as_of))


def work_out(year: str, as_of: str) -> None:
    for holder in Holder.objects.all():
        position(holder=holder, year=int(year), as_of=date.fromisoformat(as_of))
