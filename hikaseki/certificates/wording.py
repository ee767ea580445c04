"""Requirements and forecasts in the reader's language."""

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.choices import LOT_KINDS
from hikaseki.certificates.rules.forecast import Method
from hikaseki.certificates.rules.promises import Requirement
from hikaseki.contracts.choices import SourceType

METHODS = {
    Method.READ: _("Read, but not billed yet"),
    Method.LAST_YEAR: _("The same month last year"),
    Method.RECENT_MEAN: _("The daily mean of the last three readings"),
    Method.UNKNOWN: _("No reading to go by, so not in the forecast"),
}


def describe(requirement: Requirement) -> str:
    kinds = requirement.kinds
    parts = [str(LOT_KINDS[kinds[0]]) if len(kinds) == 1 else gettext("Any renewable")]
    if requirement.facility_code:
        parts.append(gettext("facility %(code)s") % {"code": requirement.facility_code})
    if requirement.local_to:
        parts.append(gettext("own resources of %(place)s") % {"place": requirement.local_to})
    if requirement.source_type:
        parts.append(str(SourceType(requirement.source_type).label))
    if requirement.prefecture:
        parts.append(requirement.prefecture)
    if since := requirement.commissioned_since:
        parts.append(gettext("commissioned in %(year)s or later") % {"year": since})
    if requirement.excludes_co_firing:
        parts.append(gettext("no coal co-firing"))
    if requirement.tracked and len(parts) == 1:
        parts.append(gettext("tracked"))
    return " / ".join(parts)
