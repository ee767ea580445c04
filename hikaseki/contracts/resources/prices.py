from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import PlanPrice
from hikaseki.contracts.resources.cells import plan_column, starts_on_column, unit_price_column
from hikaseki.core.imports.resources import ModelImport


class PriceImport(ModelImport):
    kind = "prices"
    title = _("plan prices")
    model = PlanPrice
    key = ("plan", "starts_on")
    exportable = True

    plan = plan_column()
    starts_on = starts_on_column()
    unit_price = unit_price_column()
