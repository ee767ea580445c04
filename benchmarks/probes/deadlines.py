"""The calendar and the year-end close, by released names only, so that a release can run it."""

import statistics
from collections.abc import Callable
from datetime import date
from unittest import mock

from django.contrib.auth.models import User
from django.db.models import Value
from django.db.models.functions import Concat
from django.test import Client
from django.urls import reverse

from benchmarks.probes.timing import load_milliseconds
from hikaseki.certificates.operations.upkeep import follow_billing
from hikaseki.contracts.models import Holder

_REPEATS = 5


def milliseconds(year: str, as_of: str) -> dict[str, dict[str, float]]:
    """By page, the medians of loads that follow a change to it, another write, or a load."""
    today = date.fromisoformat(as_of)
    follow_billing(as_of=today)
    staff, _ = User.objects.get_or_create(username="staff", is_staff=True, is_superuser=True)
    client = Client(SERVER_NAME="localhost")
    client.force_login(staff)

    before: dict[str, Callable[[], object]] = {
        "after a change": lambda: Holder.objects.update(name=Concat("name", Value("."))),
        "after a write": staff.save,
        "again": dict,
    }

    def medians(url: str) -> dict[str, float]:
        load_milliseconds(client, url)
        loads: dict[str, list[float]] = {name: [] for name in before}
        for _repeat in range(_REPEATS):
            for name, prepare in before.items():
                prepare()
                loads[name].append(load_milliseconds(client, url))
        return {name: statistics.median(each) for name, each in loads.items()}

    with mock.patch("hikaseki.core.clock.today", return_value=today):
        return {
            "calendar": medians(reverse("admin:backoffice_sweep_calendar")),
            "year-end close": medians(f"{reverse('admin:year_end_close')}?year={year}"),
        }
