from django.db import migrations, models

import hikaseki.notices.models.notices


class Migration(migrations.Migration):
    dependencies = [
        ("notices", "0001_initial"),
    ]

    operations = [
        migrations.AlterField(
            model_name="notice",
            name="kind",
            field=models.CharField(
                choices=hikaseki.notices.models.notices._kind_choices,
                max_length=30,
                verbose_name="kind of notice",
            ),
        ),
        migrations.AlterField(
            model_name="queuedbasis",
            name="kind",
            field=models.CharField(
                choices=hikaseki.notices.models.notices._kind_choices, max_length=30
            ),
        ),
        migrations.AlterField(
            model_name="queuedsubject",
            name="kind",
            field=models.CharField(
                choices=hikaseki.notices.models.notices._kind_choices,
                max_length=30,
                verbose_name="kind of notice",
            ),
        ),
    ]
