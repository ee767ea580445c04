import datetime

from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("contracts", "0017_chosen_address_and_fewer_indexes"),
        ("core", "0009_encrypted_columns"),
    ]

    operations = [
        migrations.AlterField(
            model_name="sitechange",
            name="due_on",
            field=models.DateField(default=datetime.date(1, 1, 1)),
        ),
        migrations.AddIndex(
            model_name="sitechange",
            index=models.Index(
                condition=models.Q(("due_on__gte", datetime.date(9999, 12, 30))),
                fields=["due_on"],
                name="notes_kept_back",
            ),
        ),
    ]
