from django.utils.translation import gettext_lazy as _

from hikaseki.billing.models import LossRate, TradingFee
from hikaseki.contracts.resources.cells import AreaCell, starts_on_column, voltage_column
from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.resources import ModelImport
from hikaseki.core.tables.units import YEN_PER_KWH_BEFORE_TAX


class LossRateImport(ModelImport):
    kind = "loss-rates"
    title = _("loss rates")
    model = LossRate
    key = ("area", "voltage", "starts_on")
    exportable = True

    area = Column("エリア", AreaCell(), also="供給エリア,供給区域,エリア名,地域,region")
    voltage = voltage_column()
    starts_on = starts_on_column()
    percent = Column(
        "損失率",
        cells.Number(places=4, unit=cells.PERCENT, maximum=100),
        also="ロス率,託送損失率,送電損失率,loss rate,loss",
    )


class TradingFeeImport(ModelImport):
    kind = "trading-fees"
    title = _("trading fees")
    model = TradingFee
    key = ("fiscal_year",)
    exportable = True

    fiscal_year = Column("年度", cells.Year(), also="対象年度,会計年度,year,FY")
    unit_fee = Column(
        "手数料",
        cells.Number(places=6, unit=YEN_PER_KWH_BEFORE_TAX, maximum=9_999),
        also="売買手数料,取引手数料,手数料単価,fee,trading fee",
    )
