"""Finding the implausible readings of many sites, reading the history of very few."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from functools import partial

from django.conf import settings

from hikaseki.billing.models import ReadingAcceptance
from hikaseki.billing.rules._plausibility import Thresholds, implausible_among
from hikaseki.billing.rules.lines import Metered
from hikaseki.billing.rules.review import DoubtedReading, SiteLedger
from hikaseki.contracts.models import Plan
from hikaseki.contracts.rules.vocabulary import Voltage, VolumeRule


def thresholds() -> Thresholds:
    return Thresholds(
        settings.HIKASEKI_IMPLAUSIBLE_FACTOR,
        settings.HIKASEKI_IMPLAUSIBLE_EXCESS_KWH,
        settings.HIKASEKI_IMPLAUSIBLE_LEAST_READINGS,
        settings.HIKASEKI_IMPLAUSIBLE_LAST_READINGS,
        {
            Voltage.LOW: settings.HIKASEKI_IMPLAUSIBLE_LOW_VOLTAGE_KW,
            Voltage.HIGH: settings.HIKASEKI_IMPLAUSIBLE_HIGH_VOLTAGE_KW,
        },
    )


def with_large_readings(sites: Collection[SiteLedger]) -> list[SiteLedger]:
    """Leaves out those that need no second look, such as nearly every household."""
    safe = Decimal(thresholds().safe_kwh)
    large = {
        site.site_id: site
        for site in sites
        for each in site.readings
        if (each.kwh + each.backup_kwh if each.backup_kwh else each.kwh) >= safe
    }
    return list(large.values())


def suspects(sites: Sequence[SiteLedger], previous: Mapping[int, Metered]) -> list[int]:
    """The ids of those that the one reading before their ledger's is not enough to clear.

    More history can only raise the highest rate, so no implausible reading is missed. Backup
    supply is tried both ways, so that a site's contracts need not be known.
    """
    judge = partial(implausible_among, thresholds=thresholds()._replace(least_readings=1))
    found = []
    for site in sites:
        before = previous.get(site.site_id)
        readings = [before, *site.readings] if before else site.readings
        if any(judge(readings, meter=site.meter, counts_backup=False)) or (
            any(each.backup_kwh for each in readings)
            and any(judge(readings, meter=site.meter, counts_backup=True))
        ):
            found.append(site.site_id)
    return found


def mark_implausible(histories: Sequence[SiteLedger]) -> None:
    """Fills in `implausible`, for ledgers that reach back to their site's first reading."""
    verdicts: dict[int, dict[Metered, bool]] = defaultdict(dict)
    acceptances = ReadingAcceptance.objects.filter(site__in=[site.site_id for site in histories])
    for site_id, withdrawn_at, *figures in acceptances.order_by("pk").values_list(
        "site", "withdrawn_at", *Metered._fields
    ):
        verdicts[site_id][Metered._make(figures)] = withdrawn_at is None
    backup_plans = _plans_counting_backup()
    for site in histories:
        site.implausible = {}
        for reading, why in implausible_among(
            site.readings,
            meter=site.meter,
            thresholds=thresholds(),
            counts_backup=_is_on(backup_plans, site),
            is_trusted=partial(_is_trusted, site, verdicts[site.site_id]),
        ):
            billed = _as_billed(reading, site)
            # A charge for this very figure was made on an acceptance that has been taken back.
            site.implausible[reading.first_day] = DoubtedReading(
                why, None if billed == reading else billed
            )


def _is_trusted(site: SiteLedger, verdicts: Mapping[Metered, bool], reading: Metered) -> bool:
    """Whether it is outside every option, accepted, or already billed as it is."""
    if not any(option.covers_any_of(reading) for option in site.options):
        return True
    return verdicts.get(reading, _as_billed(reading, site) == reading)


def _as_billed(reading: Metered, site: SiteLedger) -> Metered | None:
    """The reading with the kWh of the charge that stands for its days, if one does."""
    for entry in site.entries.values():
        line = entry.line
        if entry.is_live and reading.first_day <= line.first_day <= reading.last_day:
            inputs = json.loads(line.inputs)
            kwh, backup_kwh = (Decimal(inputs.get(name, 0)) for name in ("kwh", "backup_kwh"))
            # A month's kWh entered again for a few of its days are another figure.
            if inputs.get("reading_days") == (reading.last_day - reading.first_day).days + 1:
                return reading._replace(kwh=kwh, backup_kwh=backup_kwh)
    return None


def _plans_counting_backup() -> set[int]:
    plans = Plan.objects.filter(volume_rule=VolumeRule.RATIO_OR_FIXED)
    return set(plans.values_list("pk", flat=True))


def _is_on(plan_ids: set[int], site: SiteLedger) -> bool:
    return any(option.plan_id in plan_ids and option.has_days for option in site.options)
