from typing import Any

from django.db import migrations, models

MODELS = ("plan", "historicalplan")


def cite_the_published_terms(apps: Any, schema_editor: Any) -> None:
    """Only for plans that still cite those terms. Their histories must agree with them."""
    for name in MODELS:
        apps.get_model("contracts", name).objects.filter(
            shortfall_premium__isnull=False, revision_clause="約款 第8条(1)"
        ).update(shortfall_clause="約款 第8条(2)・別紙1")


class Migration(migrations.Migration):
    dependencies = [("contracts", "0014_co_firing_and_fixed_rights")]

    operations = [
        *(
            migrations.AddField(
                model_name=name,
                name="shortfall_clause",
                field=models.CharField(
                    blank=True,
                    db_default="",
                    default="",
                    max_length=200,
                    verbose_name="clause on shortfalls",
                ),
            )
            for name in MODELS
        ),
        migrations.RunPython(cite_the_published_terms, migrations.RunPython.noop),
    ]
