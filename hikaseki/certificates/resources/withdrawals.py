"""Withdrawals from lots, and each lot's balance."""

from collections.abc import Iterator
from datetime import date

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.choices import LOT_KINDS
from hikaseki.certificates.models import Lot, Withdrawal, WithdrawalReason
from hikaseki.certificates.models.stock import MAX_LOT_KWH
from hikaseki.certificates.operations.stock import lock_stock
from hikaseki.certificates.operations.withdrawals import _kwh_left_for, save_withdrawal
from hikaseki.certificates.queries._lots import balance_parts, undercut_years
from hikaseki.core import clock
from hikaseki.core._scoping import visible
from hikaseki.core.exports import AS_OF, YEAR, QueryExport, labels
from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.resources import ModelImport, Row

_SPELLINGS = {
    WithdrawalReason.ERROR: ("誤入力", "登録誤り", "入力誤り", "二重登録", "重複"),
    WithdrawalReason.SOLD: ("転売", "販売"),
    WithdrawalReason.TRANSFERRED: ("譲渡", "移管"),
    WithdrawalReason.REVOKED: ("取消し", "取り消し", "無効"),
}


class WithdrawalImport(ModelImport):
    kind = "withdrawals"
    title = _("withdrawals from lots")
    description = _(
        "With no kWh, a row withdraws all that is left of the lot, even what is allocated."
    )
    model = Withdrawal
    key = ("lot", "withdrawn_on")
    exportable = True

    lot = Column(
        "証書番号",
        cells.Lookup(Lot, "number"),
        also=("証書ID", "ロット番号", "管理番号", "certificate number", "lot number"),
    )
    withdrawn_on = Column(
        "取消日", cells.RecentDate(), also=("取消年月日", "売却日", "移転日", "withdrawal date")
    )
    reason = Column(
        "理由",
        cells.Choice(
            WithdrawalReason.choices,
            also={name: each.value for each, names in _SPELLINGS.items() for name in names},
        ),
        also=("取消理由", "事由"),
    )
    kwh = Column(
        "電力量",
        cells.Integer(unit=cells.KWH, minimum=1, maximum=MAX_LOT_KWH),
        also=("取消量", "取消電力量", "売却量", "移転量", "証書量", "数量", "volume", "quantity"),
        optional=True,
    )
    note = Column("備考", cells.Text(200), also=("メモ", "remarks"), optional=True, incidental=True)

    def prepare(self) -> None:
        lock_stock()

    def import_rows(self, rows: Iterator[Row]) -> None:
        # "All that is left" is what the file's other rows leave, wherever they stand.
        super().import_rows(iter(sorted(rows, key=lambda row: row.get("kwh") is None)))

    def assign(self, instance: Withdrawal, row: Row) -> None:
        super().assign(instance, row)
        instance.kwh = row.get("kwh") or _kwh_left_for(instance)

    def save(self, instance: Withdrawal, row: Row) -> None:
        save_withdrawal(withdrawal=instance, as_of=self.as_of or clock.today())

    def finish(self) -> None:
        for year in undercut_years(visible(Lot.objects.filter(recalled_kwh__gt=0), self.user)):
            self.report.remark(str(year))

    def export_queryset(self) -> QuerySet[Withdrawal]:
        return Withdrawal.objects.order_by("lot__number", "withdrawn_on")


class LotBalanceExport(QueryExport):
    kind = "lot-balances"
    title = _("balances of lots")
    model = Lot
    options = (YEAR, AS_OF)
    columns = {
        "証書番号": "number",
        "保有者": "holder__code",
        "種別": ("kind", labels(LOT_KINDS)),
        "年度": "year",
        "取得量": "kwh",
        "未割当量": "free",
        "割当量": "allocated_kwh",
        "失効量": "expired",
        "取消量": "withdrawn_kwh",
    }

    def queryset(self, *, year: int | None = None, as_of: date | None = None) -> QuerySet[Lot]:
        lots = Lot.objects.annotate(**balance_parts(as_of or clock.today())).order_by("number")
        return lots.filter(year=year) if year else lots
