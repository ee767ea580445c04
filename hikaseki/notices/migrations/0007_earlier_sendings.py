"""Keeps the sendings that a resend, asked for before resends were recorded, has yet to hide."""

from typing import Any

from django.db import migrations


def keep(apps: Any, schema_editor: Any) -> None:
    deliveries = apps.get_model("notices", "Delivery").objects
    Resending = apps.get_model("notices", "Resending")
    mailed = deliveries.exclude(mailed_at=None).exclude(mail_status="sent")
    for row in mailed.iterator():
        Resending.objects.create(
            delivery=row,
            means="mail",
            earlier_status="sent",
            # A refusal since then has put its own address there.
            earlier_address="" if row.error else row.mailed_to,
            earlier_at=row.mailed_at,
        )
    posted = deliveries.exclude(print_batch=None).exclude(post_status__in=["printed", "posted"])
    for row in posted.iterator():
        Resending.objects.create(
            delivery=row,
            means="post",
            earlier_status="posted",
            earlier_address=row.posted_to,
            earlier_batch_id=row.print_batch_id,
        )


class Migration(migrations.Migration):
    dependencies = [("notices", "0006_resending_and_reissue")]
    operations = [migrations.RunPython(keep, migrations.RunPython.noop)]
