from django.utils.translation import gettext_lazy as _

from hikaseki.billing.models import Payment
from hikaseki.contracts.resources.cells import customer_column
from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.resources import ModelImport


class PaymentImport(ModelImport):
    kind = "payments"
    title = _("fee payments")
    model = Payment
    key = ("customer", "plan_year", "paid_on")
    exportable = True

    customer = customer_column()
    plan_year = Column("年度", cells.Year(), also="対象年度,year,fiscal year")
    paid_on = Column(
        "入金日", cells.RecentDate(), also="入金年月日,支払日,振込日,payment date,date"
    )
    yen = Column(
        "金額",
        cells.Integer(unit=cells.YEN, maximum=2**31 - 1),
        also="入金額,入金金額,支払額,振込金額,amount",
        prefers="with_tax",
    )
