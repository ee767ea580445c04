from datetime import date
from importlib import import_module

from django.apps import apps

from hikaseki.core.fan_out import shift_is_over
from hikaseki.notices.models import QueuedBasis
from hikaseki.notices.queries.last_sweep import last_swept_on

migration = import_module("hikaseki.notices.migrations.0003_own_places_for_sweep_marks")


def test_an_upgrade_carries_the_last_sweep_and_the_shifts_over(db):
    stored = {("", "", "2026-05-01"), ("", "notices.mail", "abc"), ("attributes", "2025", "v1")}
    for kind, key, basis in stored:
        QueuedBasis.objects.create(kind=kind, key=key, basis=basis)

    migration.carry_marks_over(apps, None)

    assert last_swept_on() == date(2026, 5, 1)
    assert not shift_is_over("notices.mail", "abc")
    assert shift_is_over("notices.mail", "earlier")
    assert QueuedBasis.objects.get().basis == "v1"
    migration.carry_marks_back(apps, None)
    assert set(QueuedBasis.objects.values_list("kind", "key", "basis")) == stored
