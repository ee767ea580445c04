"""Which of this app's rows are a retailer's."""

from django.db.models import Exists, OuterRef, Q
from django.db.models.functions import TruncMonth

from hikaseki.contracts._scope import OF_SITE
from hikaseki.contracts.models import Contract
from hikaseki.core._scoping import SHARED, UNLIMITED_ONLY, Belonging, Scope, declare


def _months_under_contract(scope: Scope) -> Q:
    """Where retailers share a site, each has the months that its own contracts touch."""
    own = Contract._base_manager.alias(first_month=TruncMonth("first_day")).filter(
        Q(last_day=None) | Q(last_day__gte=OuterRef("month")),
        first_month__lte=OuterRef("month"),
        site=OuterRef("site"),
        plan__retailer__in=scope.retailers,
        is_void=False,
    )
    return Q(Exists(own)) | (OF_SITE.seen(scope) & OF_SITE.changed(scope))


declare(
    {
        "matching.SiteMonth": Belonging(_months_under_contract, OF_SITE.changed),
        "matching.HalfHourSwitch": OF_SITE,
        "matching.FacilityMonth": SHARED,
        "matching.AreaMonth": SHARED,
        "matching.MonthWrite": UNLIMITED_ONLY,
    }
)
