from django.db import transaction

from hikaseki.contracts import catalogue
from hikaseki.contracts.models import Holder, Plan, Retailer
from hikaseki.core._journal import outside_any_change


@transaction.atomic
@outside_any_change()
def install_plans() -> list[Plan]:
    """Installs the published plans that this database has never had, and returns them.

    The history tells which it has had, so staff's edits, renamings and deletions all stay.
    """
    ever_installed = set(Plan.history.values_list("code", flat=True))
    return [_install(plan) for plan in catalogue.PLANS if plan.code not in ever_installed]


def _install(published: catalogue.PublishedPlan) -> Plan:
    mark = {"installed_as_template": True}
    retailer, _ = Retailer.objects.get_or_create(
        code=published.retailer, defaults={"name": catalogue.RETAILERS[published.retailer], **mark}
    )
    holder, _ = Holder.objects.get_or_create(
        code=published.holder,
        defaults={
            "name": catalogue.HOLDERS[published.holder],
            "registration_number": catalogue._LICENCES.get(published.holder, ""),
            **mark,
        },
    )
    plan = Plan.objects.create(
        code=published.code, retailer=retailer, holder=holder, **published.fields, **mark
    )
    for starts_on, unit_price in published.prices.items():
        plan.prices.create(starts_on=starts_on, unit_price=unit_price)
    for starts_on, yen in published.certificate_fees.items():
        plan.certificate_fees.create(starts_on=starts_on, yen=yen)
    for area, names in published.main_plans.items():
        for name in names.split():
            plan.eligible_main_plans.create(area=area, name=name)
    return plan
