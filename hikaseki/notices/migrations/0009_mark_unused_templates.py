"""Marks as templates the published plans and companies that an installation never touched."""

from typing import Any

from django.db import migrations, models

# With the number of prices, certificate fees and main plans that `setup` gave each.
PLANS = {
    "ntt-ae-value": (0, 0, 0),
    "ci-green-basic": (0, 0, 0),
    "kiwami": (1, 1, 0),
    "ishizue": (1, 0, 0),
    "eneos-carbon-free": (2, 0, 58),
    "okinawa-co2-free": (0, 0, 0),
}
PARTS = ("PlanPrice", "CertificateFee", "EligibleMainPlan")
COMPANIES = ("ntt-ae", "ci-medical", "datsutanso", "eneos", "okiden", "ennet")


def mark(apps: Any, schema_editor: Any) -> None:
    def versions(name: str, app: str = "contracts", **filters: Any) -> Any:
        return apps.get_model(app, f"Historical{name}").objects.filter(**filters)

    def mark_if_untouched(record: Any) -> None:
        model = type(record)
        own = versions(model.__name__, id=record.pk)
        if own.exclude(history_type="+", history_user=None).exists():
            return
        for relation in model._meta.get_fields(include_hidden=True):
            other = relation.related_model
            is_use = relation.one_to_many and relation.on_delete is models.PROTECT
            if not is_use or other.__name__ in (*PARTS, "Plan"):
                continue
            if other.objects.filter(**{relation.field.name: record}).exists():
                return
        model.objects.filter(pk=record.pk).update(installed_as_template=True)
        own.update(installed_as_template=True)

    for holder in apps.get_model("contracts", "Holder").objects.filter(code__in=COMPANIES):
        mark_if_untouched(holder)
    for retailer in apps.get_model("contracts", "Retailer").objects.filter(code__in=COMPANIES):
        letterheads = versions("Letterhead", "notices", retailer_id=retailer.pk)
        if not letterheads.exclude(history_type="+", history_user=None).exists():
            mark_if_untouched(retailer)
    plans = apps.get_model("contracts", "Plan").objects.filter(code__in=PLANS)
    # A company that staff have made their own keeps all its plans.
    for plan in plans.filter(retailer__installed_as_template=True):
        if tuple(versions(name, plan_id=plan.pk).count() for name in PARTS) == PLANS[plan.code]:
            mark_if_untouched(plan)


class Migration(migrations.Migration):
    dependencies = [
        ("notices", "0008_templates_and_own_company"),
        ("contracts", "0008_templates_and_own_company"),
        ("certificates", "0005_final_figures"),
    ]

    operations = [migrations.RunPython(mark, migrations.RunPython.noop)]
