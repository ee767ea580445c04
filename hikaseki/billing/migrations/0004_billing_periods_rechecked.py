from datetime import date, timedelta
from itertools import chain, islice
from typing import Any

from django.db import migrations
from django.db.models import Count, F, Min

TEN_PERCENT_FROM, TRANSITION_LAST_DAY = date(2019, 10, 1), date(2019, 10, 31)


def add_transition(apps: Any, schema_editor: Any) -> None:
    for name in ("TaxRate", "HistoricalTaxRate"):
        rates = apps.get_model("billing", name).objects
        rates.filter(starts_on=TEN_PERCENT_FROM, percent=10).update(
            transition_last_day=TRANSITION_LAST_DAY
        )


def note_sites(apps: Any, schema_editor: Any) -> None:
    """Has the next run look again at the few sites whose charges these rules can change."""
    readings = apps.get_model("billing", "Reading").objects.values_list("site", "first_day")
    contracts = apps.get_model("contracts", "Contract").objects
    note = apps.get_model("contracts", "SiteChange")
    by_site = contracts.values("site").annotate(
        since=Min("first_day"), occupants=Count("customer", distinct=True)
    )
    affected = [
        readings.filter(last_day__gte=F("first_day") + timedelta(days=41)),
        readings.filter(
            first_day__lt=TEN_PERCENT_FROM,
            last_day__range=(TEN_PERCENT_FROM - timedelta(days=1), TRANSITION_LAST_DAY),
        ),
        by_site.filter(occupants__gt=1).values_list("site", "since"),
        contracts.filter(end_cause="main_contract").values_list("site", "last_day"),
    ]
    rows = chain.from_iterable(found.iterator() for found in affected)
    while chunk := list(islice(rows, 5000)):
        note.objects.bulk_create(note(site_id=site, since=since) for site, since in chunk)


class Migration(migrations.Migration):
    dependencies = [("billing", "0003_transitional_tax")]

    operations = [
        migrations.RunPython(add_transition, migrations.RunPython.noop),
        migrations.RunPython(note_sites, migrations.RunPython.noop),
    ]
