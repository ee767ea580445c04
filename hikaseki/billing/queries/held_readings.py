"""Readings held as implausible, and those that would be."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from django.db.models import Exists, OuterRef, QuerySet

from hikaseki.billing.models import Hold, Reading, ReadingAcceptance, ReadingCorrection
from hikaseki.billing.models.ledger import implausibility_message
from hikaseki.billing.queries._site_ledgers import doubts_about, site_ledgers
from hikaseki.billing.queries.rates import rates_in_use
from hikaseki.billing.rules.holds import HoldReason
from hikaseki.billing.rules.lines import Metered
from hikaseki.billing.rules.review import Reconciliation
from hikaseki.core.models import Change


@dataclass(frozen=True)
class HeldReading:
    reading: Reading
    # One for each contract and version of its terms that the reading covers.
    holds: list[Hold]
    # The edit or import that gave it this figure, if that is known.
    change: Change | None
    # What accepting it would post, net of any charge that it replaces.
    would_be_sen: int

    @property
    def message(self) -> str:
        return self.holds[0].message


def readings_held() -> QuerySet[Reading]:
    """Those that the last run held as implausible, and that nobody has accepted since."""
    holds = Hold.objects.filter(reason=HoldReason.IMPLAUSIBLE)
    own = holds.filter(
        contract__site=OuterRef("site"),
        first_day__gte=OuterRef("first_day"),
        first_day__lte=OuterRef("last_day"),
    )
    same = {name: OuterRef(name) for name in ("site", *Metered._fields)}
    accepted = ReadingAcceptance.objects.filter(withdrawn_at=None, **same)
    return Reading.objects.filter(
        Exists(own), ~Exists(accepted), site__in=holds.values("contract__site")
    )


def held_readings(
    *, most: int = 200, reading_ids: Collection[int] | None = None
) -> list[HeldReading]:
    """The oldest that wait for a person, less any that has been put right since the last run."""
    held = readings_held() if reading_ids is None else readings_held().filter(pk__in=reading_ids)
    readings = list(held.select_related("site").order_by("last_day", "pk")[:most])
    if not readings:
        return []
    since = {reading.site_id: reading.first_day for reading in reversed(readings)}
    sites = {site.site_id: site for site in site_ledgers(since)}
    holds = defaultdict(list)
    for hold in (
        Hold.objects.filter(reason=HoldReason.IMPLAUSIBLE, contract__site__in=sites)
        .select_related("contract__customer", "contract__site", "contract__plan")
        .order_by("first_day")
    ):
        holds[hold.contract.site_id].append(hold)
    changes, rates, found = changes_behind(readings), rates_in_use(), []
    for reading in readings:
        site, days = sites[reading.site_id], reading.period
        if not (doubt := site.implausible.pop(reading.first_day, None)):
            continue
        if_accepted = Reconciliation()
        if_accepted.add_site(site, rates=rates, read_through=date.max)
        site.implausible[reading.first_day] = doubt
        lines = [each.line for each in if_accepted.postings if each.line.first_day in days]
        own = [hold for hold in holds[reading.site_id] if hold.first_day in days]
        for hold in own:
            # It may have been corrected to another implausible figure since it was held.
            hold.needed_for = doubt.why.to_text()
        if own:
            sen = sum(line.amount_sen for line in lines)
            found.append(HeldReading(reading, own, changes.get(reading.pk), sen))
    return found


def changes_behind(readings: Sequence[Reading]) -> dict[int, Change]:
    """By reading id, the edit or import that gave each its present figure, where that is known."""
    corrections = ReadingCorrection.objects.filter(
        site__in={reading.site_id for reading in readings}, new_kwh__isnull=False
    )
    rows = corrections.order_by("pk").values_list("site", "last_day", "change")
    corrected = {(site_id, last_day): change_id for site_id, last_day, change_id in rows}
    ids = {
        each.pk: max(each.change_id or 0, corrected.get((each.site_id, each.last_day)) or 0)
        for each in readings
    }
    changes = Change.objects.select_related("made_by", "data_import").in_bulk(ids.values())
    return {pk: changes[change_id] for pk, change_id in ids.items() if change_id in changes}


def would_be_held(proposed: Mapping[int, Sequence[Metered]]) -> dict[tuple[int, date], str]:
    """Why each of these sites' new or corrected readings would be held, by site and first day."""
    return {
        (site_id, reading.first_day): implausibility_message(doubt.why)
        for site_id, doubts in doubts_about(proposed).items()
        for reading in proposed[site_id]
        if (doubt := doubts.get(reading.first_day))
    }
