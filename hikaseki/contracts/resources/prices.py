from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import PlanPrice
from hikaseki.contracts.queries._rises import backdated_rise
from hikaseki.contracts.resources.cells import plan_column, starts_on_column, unit_price_column
from hikaseki.core import clock
from hikaseki.core.imports.resources import ModelImport, Row


class PriceImport(ModelImport):
    kind = "prices"
    title = _("plan prices")
    model = PlanPrice
    key = ("plan", "starts_on")
    exportable = True

    plan = plan_column()
    starts_on = starts_on_column()
    unit_price = unit_price_column()

    def save(self, instance: PlanPrice, row: Row) -> None:
        instance.full_clean()
        if warning := backdated_rise(instance, as_of=self.as_of or clock.today()):
            self.report.remark(warning)
        instance.save()
