"""Corrections that only put an implausible reading right, and so wait for nobody."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from json import loads

from hikaseki.billing.models import Hold, Reading
from hikaseki.billing.queries._implausible import _is_on, _plans_counting_backup, thresholds
from hikaseki.billing.rules._plausibility import implausible_among
from hikaseki.billing.rules.holds import HoldReason
from hikaseki.billing.rules.inputs import OptionInputs
from hikaseki.billing.rules.lines import Line, Metered
from hikaseki.billing.rules.postings import Posting
from hikaseki.billing.rules.review import SiteLedger


def readings_put_right(
    sites: Sequence[SiteLedger], postings: Mapping[int, Sequence[Posting]]
) -> dict[int, set[date]]:
    """By site id, the first days of lines that were held, or have an implausible figure."""
    found = defaultdict(set)
    held = Hold.objects.filter(
        contract__site__in=[site.site_id for site in sites if site.holds],
        reason__in=[HoldReason.IMPLAUSIBLE, HoldReason.AMOUNT_TOO_LARGE],
    )
    for site_id, first_day in held.values_list("contract__site", "first_day"):
        found[site_id].add(first_day)

    limits, large = thresholds(), defaultdict(list)
    for site in sites:
        for posting in postings[site.site_id]:
            reading = _as_charged(posting.line)
            if reading.kwh + reading.backup_kwh >= limits.safe_kwh:
                large[site.site_id].append((posting.line.first_day, reading))
    histories = defaultdict(list)
    readings = Reading.objects.filter(site__in=large).order_by("last_day")
    for site_id, *figures in readings.values_list("site", *Metered._fields):
        histories[site_id].append(Metered._make(figures))
    backup_plans = _plans_counting_backup() if large else set()
    for site in sites:
        for first_day, reading in large[site.site_id]:
            earlier = [each for each in histories[site.site_id] if each.last_day < first_day]
            doubts = implausible_among(
                [*earlier, reading],
                meter=site.meter,
                thresholds=limits,
                counts_backup=_is_on(backup_plans, site),
                is_trusted=reading.__ne__,
            )
            if any(doubts):
                found[site.site_id].add(first_day)
    return found


def _as_charged(line: Line) -> Metered:
    inputs = OptionInputs.from_stored(loads(line.inputs))
    first_day = line.last_day - timedelta(days=inputs.volume.reading_days - 1)
    return Metered(first_day, line.last_day, inputs.kwh, inputs.backup_kwh)
