"""The days that a version of an allocation may bear."""

from datetime import date

from django.db.models import Min
from django.utils.translation import gettext as _

from hikaseki.certificates.models import Allocation
from hikaseki.contracts.models import Holder
from hikaseki.core.errors import Refusal

_LONGEST_REASON = 200


def check_dates(
    *, holder: Holder, year: int, as_of: date, made_on: date | None = None, late_reason: str = ""
) -> None:
    """Refuses a version that is dated before the current one, or is wrongly said to be late."""
    versions = Allocation.objects.confirmed().filter(holder=holder, year=year).order_by("-version")
    if (current := versions.first()) and as_of < (
        day := max(current.as_of, current.confirmed_on or date.min)
    ):
        raise _too_early(current, day)
    reason = late_reason.strip()
    if not (made_on or reason):
        return
    if not (made_on and reason):
        raise Refusal(_("Give both the day when it was really made and why it is recorded late."))
    if len(reason) > _LONGEST_REASON:
        raise Refusal(_("Keep the reason within %(most)s characters.") % {"most": _LONGEST_REASON})
    expired_since = holder.lots.filter(
        year=year, acquired_on__lte=made_on, expires_on__gte=made_on, expires_on__lt=as_of
    )
    if not (expiry := expired_since.aggregate(first=Min("expires_on"))["first"]):
        raise Refusal(
            _("No lot of fiscal %(year)s was usable on %(day)s and has expired since.")
            % {"year": year, "day": made_on}
        )
    # Versions made after the expiry only missed those lots. One made in time is not gone behind.
    for version in versions:
        if made_on < (day := version.made_on or version.as_of) <= expiry:
            raise _too_early(version, day)


def _too_early(version: Allocation, day: date) -> Refusal:
    return Refusal(
        _("%(allocation)s is dated %(day)s. A later version cannot be dated before it.")
        % {"allocation": version, "day": day}
    )
