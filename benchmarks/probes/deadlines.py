"""The calendar and the year-end close, by released names only, so that a release can run it."""

import statistics
from datetime import date
from unittest import mock

from django.contrib.auth.models import User
from django.test import Client
from django.urls import reverse

from benchmarks.probes.timing import load_milliseconds
from hikaseki.certificates.operations.upkeep import follow_billing

_REPEATS = 5


def milliseconds(year: str, as_of: str) -> dict[str, dict[str, float]]:
    """By page, the medians of loads that follow a write, and of those that follow such a load."""
    today = date.fromisoformat(as_of)
    follow_billing(as_of=today)
    staff, _ = User.objects.get_or_create(username="staff", is_staff=True, is_superuser=True)
    client = Client(SERVER_NAME="localhost")
    client.force_login(staff)

    def medians(url: str) -> dict[str, float]:
        load_milliseconds(client, url)
        first, second = [], []
        for _repeat in range(_REPEATS):
            staff.save()
            first.append(load_milliseconds(client, url))
            second.append(load_milliseconds(client, url))
        return {"after a write": statistics.median(first), "again": statistics.median(second)}

    with mock.patch("hikaseki.core.clock.today", return_value=today):
        return {
            "calendar": medians(reverse("admin:backoffice_sweep_calendar")),
            "year-end close": medians(f"{reverse('admin:year_end_close')}?year={year}"),
        }
