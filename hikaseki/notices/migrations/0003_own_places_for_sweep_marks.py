from typing import Any

from django.db import migrations, models


def carry_marks_over(apps: Any, schema_editor: Any) -> None:
    """Rows with no kind held the last sweep's date (with no key) and each task's shift."""
    marks = apps.get_model("notices", "QueuedBasis").objects.filter(kind="")
    for key, value in marks.values_list("key", "basis"):
        if key:
            apps.get_model("core", "WorkerShift").objects.create(task=key, token=value)
        else:
            apps.get_model("notices", "LastNoticeSweep").objects.create(pk=1, swept_on=value)
    marks.delete()


def carry_marks_back(apps: Any, schema_editor: Any) -> None:
    marks = apps.get_model("notices", "QueuedBasis").objects
    shifts = apps.get_model("core", "WorkerShift").objects.all()
    for shift in shifts:
        marks.create(kind="", key=shift.task, basis=shift.token)
    shifts.delete()
    for sweep in apps.get_model("notices", "LastNoticeSweep").objects.all():
        marks.create(kind="", key="", basis=sweep.swept_on.isoformat())


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0002_own_places_for_sweep_marks"),
        ("notices", "0002_kinds_need_no_migration"),
    ]

    operations = [
        migrations.CreateModel(
            name="LastNoticeSweep",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("swept_on", models.DateField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.RunPython(carry_marks_over, carry_marks_back),
    ]
