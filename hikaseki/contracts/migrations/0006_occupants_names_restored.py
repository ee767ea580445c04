from collections import defaultdict
from datetime import datetime
from itertools import islice
from typing import Any

from django.db import migrations
from django.db.models import Count
from django.utils import timezone

from hikaseki.core.text import match_key


def names_by_customer(
    contracts: list[Any], entered_at: dict[int, datetime], renames: list[tuple[datetime, str]]
) -> dict[int, str]:
    """Tells from one site's history whose each of its names was.

    A name is that of the newcomer whose contract was entered next, before any other rename, and
    otherwise that of the latest occupant then known. Returning to a name does not change its owner.
    """
    arrived: dict[int, datetime] = {}
    for contract in sorted(contracts, key=lambda contract: entered_at[contract.pk]):
        arrived.setdefault(contract.customer_id, entered_at[contract.pk])
    owners: dict[str, int] = {}
    names: dict[int, str] = {}
    for (at, name), following in zip(renames, [*renames[1:], None], strict=True):
        known = [each for each in contracts if entered_at[each.pk] < at]
        since = [time for time in arrived.values() if time >= at]
        times = sorted(time for time in since if not following or time < following[0])
        first = [each for each in contracts if times and entered_at[each.pk] == times[0]]
        if candidates := first or known:
            latest = max(candidates, key=lambda contract: contract.first_day)
            names[owners.setdefault(name, latest.customer_id)] = name
        # Entered later under the name that the site already had, so that name was given for it.
        for customer_id, time in arrived.items():
            if time in times and time != times[0]:
                names.setdefault(customer_id, name)
    return names


def restore_names(apps: Any, schema_editor: Any) -> None:
    """Gives each earlier occupant back its own name for the site."""
    contract_model = apps.get_model("contracts", "Contract")
    occupied = contract_model.objects.values("site").annotate(n=Count("customer", distinct=True))
    shared = iter(list(occupied.filter(n__gt=1).values_list("site", flat=True)))
    while site_ids := list(islice(shared, 500)):
        restore_chunk(apps, site_ids)


def restore_chunk(apps: Any, site_ids: list[int]) -> None:
    contract_model, site_model, contract_history, site_history = (
        apps.get_model("contracts", name)
        for name in ("Contract", "Site", "HistoricalContract", "HistoricalSite")
    )
    contracts = defaultdict(list)
    renames: dict[int, list[tuple[datetime, str]]] = defaultdict(list)
    entered_at: dict[int, datetime] = {}
    for contract in contract_model.objects.filter(site__in=site_ids).select_related("customer"):
        contracts[contract.site_id].append(contract)
    versions = site_history.objects.filter(id__in=site_ids).order_by("history_id")
    for site_id, at, name in versions.values_list("id", "history_date", "name"):
        if not renames[site_id] or renames[site_id][-1][1] != name:
            renames[site_id].append((at, name))
    versions = contract_history.objects.filter(site__in=site_ids).order_by("history_id")
    for contract_id, at in versions.values_list("id", "history_date"):
        entered_at.setdefault(contract_id, at)

    for site in site_model.objects.filter(pk__in=site_ids):
        own = contracts[site.pk]
        latest = max(own, key=lambda contract: contract.first_day).customer_id
        names = {latest: site.name}
        if renames[site.pk] and all(contract.pk in entered_at for contract in own):
            names = names_by_customer(own, entered_at, renames[site.pk])
        for contract in own:
            # Of two in one file only the later's name was stored. The customer's own stands in.
            name = names.get(contract.customer_id, contract.customer.name)
            if contract.customer_id != latest:
                contract_model.objects.filter(pk=contract.pk).update(own_site_name=name)
                contract_history.objects.filter(id=contract.pk).update(own_site_name=name)
            elif name != site.name:
                site.name, site.name_key = name, match_key(name)
                site.save()
                last = site_history.objects.filter(id=site.pk).latest("history_id")
                last.pk, last.name, last.history_type, last.history_user = None, name, "~", None
                last.history_date, last.change_id = timezone.now(), None
                last.save()


class Migration(migrations.Migration):
    dependencies = [("contracts", "0005_occupants_names")]

    operations = [migrations.RunPython(restore_names, migrations.RunPython.noop)]
