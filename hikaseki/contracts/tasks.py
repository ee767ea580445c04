"""Work on many contracts, started from a page."""

from datetime import date
from typing import Any

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Contract, Plan, PriceRevision
from hikaseki.contracts.operations import endings, revisions
from hikaseki.contracts.queries.revisions import contracts_numbered
from hikaseki.core import clock, formats
from hikaseki.core.admin.columns import admin_url, list_url
from hikaseki.core.jobs import Outcome, _reviewed, job


@job(_("Revise the price"))
def announce(*, fields: dict[str, str], numbers: list[str], user: Any, progress: Any) -> Outcome:
    revision = PriceRevision(**fields)
    contracts = contracts_numbered(numbers=numbers)
    count = revisions.announce_revision(revision=revision, contracts=contracts, user=user)
    return _done(count, admin_url(revision))


@job(_("Retract a price revision"))
@_reviewed
def retract(*, revision_id: int, user: Any, progress: Any) -> Outcome:
    revision = PriceRevision.objects.get(pk=revision_id)
    count = revisions.retract_revision(revision=revision, retracted_on=clock.today(), user=user)
    return _done(count, admin_url(revision))


@job(_("End options on unlisted main plans"))
@_reviewed
def end_unlisted(*, plan_id: int, last_day: str, user: Any, progress: Any) -> Outcome:
    count = endings.end_unlisted_contracts(
        plan=Plan.objects.get(pk=plan_id),
        last_day=date.fromisoformat(last_day),
        recorded_on=clock.today(),
        user=user,
    )
    return _done(count, list_url(Contract, plan__id__exact=plan_id))


def _done(count: int, url: str) -> Outcome:
    return Outcome(gettext("Contracts changed: %(count)s") % {"count": formats.number(count)}, url)
