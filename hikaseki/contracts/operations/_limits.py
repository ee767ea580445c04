"""Limiting a staff user, or a token's user, to some retailers and holders."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.contracts.models import Holder, Retailer, StaffLimit
from hikaseki.core._scoping import scope_of
from hikaseki.core.errors import Refusal


@transaction.atomic
def limit_user(
    *, user: Any, retailers: Iterable[Retailer], holders: Iterable[Holder] = (), by: Any = None
) -> None:
    """Gives the user exactly these. Whoever is limited themself can give only what they have."""
    retailer_ids, holder_ids = {each.pk for each in retailers}, {each.pk for each in holders}
    if user.is_superuser:
        raise Refusal(_("A superuser cannot be limited to some retailers."))
    if (own := scope_of(by)) and not (retailer_ids <= own.retailers and holder_ids <= own.holders):
        raise _too_wide()
    limit, _is_new = StaffLimit.objects.get_or_create(user_id=user.pk)
    if not (limit.scope.retailers <= retailer_ids and limit.scope.holders <= holder_ids):
        # What they uploaded or edited so far may concern a retailer that is being taken away.
        StaffLimit.objects.filter(pk=limit.pk).update(since=timezone.now())
    limit.retailers.set(retailer_ids)
    limit.holders.set(holder_ids)
    user.staff_limit = StaffLimit.objects.get(pk=limit.pk)


def lift_limit(*, user: Any, by: Any = None) -> None:
    if scope_of(by):
        raise _too_wide()
    StaffLimit.objects.filter(user_id=user.pk).delete()
    user._state.fields_cache.pop("staff_limit", None)


def _too_wide() -> Refusal:
    return Refusal(_("You can give only the retailers and holders that you have yourself."))
