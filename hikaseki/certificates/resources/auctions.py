"""JEPX's summary of a fiscal year's auctions, as it publishes it."""

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.models import AuctionResult
from hikaseki.certificates.models.auctions import AUCTIONED_KINDS
from hikaseki.certificates.resources.cells import LotKindCell, RoundCell, price_cell
from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.resources import ModelImport


class AuctionImport(ModelImport):
    kind = "auctions"
    title = _("auction results")
    description = _("JEPX's yearly summary of the non-fossil value auctions, as downloaded.")
    model = AuctionResult
    key = ("year", "round", "product")
    exportable = True

    year = Column("年度", cells.Year(), also="fiscal year")
    round = Column("開催回", RoundCell(), also="回")
    product = Column("商品", LotKindCell(AUCTIONED_KINDS), also="種別", attribute="kind")
    traded_on = Column("約定日", cells.RecentDate(), optional=True)
    traded_kwh = Column("約定総量", cells.Integer(unit=cells.KWH), also="約定量", optional=True)
    price = Column("約定価格", price_cell(), optional=True)
    highest_price = Column("約定最高価格", price_cell(), optional=True)
    lowest_price = Column("約定最低価格", price_cell(), optional=True)
    offered_kwh = Column("売り入札量", cells.Integer(unit=cells.KWH), optional=True)
    bid_kwh = Column("買い入札量", cells.Integer(unit=cells.KWH), optional=True)

    def export_queryset(self) -> QuerySet[AuctionResult]:
        return AuctionResult.objects.all()
