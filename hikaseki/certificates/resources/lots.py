"""Lots, and the facilities that their rows describe."""

from copy import copy
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from simple_history.utils import bulk_create_with_history

from hikaseki.certificates.apps import CertificatesConfig
from hikaseki.certificates.models import Facility, Lot
from hikaseki.certificates.models.stock import MAX_LOT_KWH
from hikaseki.certificates.operations.stock import lock_stock, save_facility, save_lot
from hikaseki.certificates.queries._lots import double_warnings
from hikaseki.certificates.resources.cells import LotKindCell, StatedFlag, _StatedCell, price_cell
from hikaseki.certificates.rules._co_firing import Stated
from hikaseki.certificates.rules.vocabulary import LotKind, default_expiry
from hikaseki.contracts.models import Holder
from hikaseki.contracts.resources.cells import AreaCell, SourceTypeCell
from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.resources import ModelImport, Row

_BATCH = 1_000
_OF_THE_FACILITY = (
    "facility_name",
    "source_type",
    "location",
    "commissioned_on",
    "uses_outside_resources",
    "co_firing",
    "repowering",
    "repowered_on",
    "grid_area",
)


def _facility_column(header: str, cell: cells.Cell, field: str, *also: str) -> Column:
    return Column(header, cell, also=also, optional=True, attribute=f"facility__{field}")


class LotImport(ModelImport):
    kind = "lots"
    title = _("certificate lots")
    description = _(
        "Rows with a facility ID also create or update that facility. "
        "An empty cell leaves what is known of a facility as it is."
    )
    model = Lot
    key = ("number",)
    permissions = tuple(
        f"certificates.{verb}_{name}" for verb in ("add", "change") for name in ("lot", "facility")
    )
    exportable = True

    number = Column(
        "証書番号",
        cells.Code(60),
        also="証書ID,ロット番号,管理番号,certificate number,lot,lot number",
        stored_as=(Lot, "number"),
    )
    holder = Column(
        "保有者",
        cells.Lookup(Holder, "code", also=("name",)),
        also="証書保有者,保有者コード,保有事業者,certificate holder",
    )
    lot_kind = Column(
        "種別",
        LotKindCell(),
        also="証書種別,証書の種類,種類,商品,kind,type",
        attribute="kind",
    )
    year = Column("年度", cells.Year(), also="対象年度,発電年度,fiscal year,vintage", optional=True)
    kwh = Column(
        "電力量",
        cells.Integer(unit=cells.KWH, maximum=MAX_LOT_KWH),
        also="証書量,数量,取得量,購入量,約定量,volume,quantity",
    )
    acquired_on = Column(
        "取得日",
        cells.RecentDate(),
        also="購入日,約定日,取得年月日,acquired,acquisition date",
    )
    expires_on = Column(
        "有効期限",
        cells.LastDay(),
        also="使用期限,期限,expiry,expiry date,expires",
        optional=True,
    )
    unit_price = Column(
        "単価", price_cell(), also="購入単価,取得単価,約定価格,price", optional=True
    )
    facility_code = Column(
        "設備ID",
        cells.Code(40),
        also="発電設備ID,設備番号,認定設備ID,facility id",
        optional=True,
        attribute="facility__code",
        stored_as=(Facility, "code"),
    )
    facility_name = _facility_column(
        "発電設備名", cells.Text(200), "name", "設備名", "発電所名", "facility", "plant name"
    )
    source_type = _facility_column(
        "電源種別", SourceTypeCell(), "source_type", "電源種", "発電設備区分", "source"
    )
    location = _facility_column(
        "所在地", cells.Text(300), "location", "設備の所在地", "設備所在地", "住所", "address"
    )
    commissioned_on = _facility_column(
        "運転開始日",
        cells._CommissioningDay(),
        "commissioned_on",
        "運転開始年月日",
        "commissioning date",
    )
    uses_outside_resources = _facility_column(
        "県外資源", StatedFlag(), "uses_outside_resources", "県外資源利用", "outside resources"
    )
    co2_tonnes = Column(
        "CO2量",
        cells.Number(places=3, unit=cells.TONNES, maximum=10**11 - 1),
        also="CO2削減量,クレジット量,co2",
        optional=True,
    )
    registry_reference = Column(
        "登録簿番号",
        cells.Code(100),
        also="登録簿の番号,登録簿ID,JEPX証書ID,registry reference,registry id",
        optional=True,
    )
    rights_fixed_on = Column(
        "権利確定日",
        cells.RecentDate(),
        also="権利確定年月日,権利確定処理日,rights fixed",
        optional=True,
    )
    co_firing = _facility_column("石炭混焼", _StatedCell(), "co_firing", "混焼", "coal co-firing")
    repowering = _facility_column("リパワリング", _StatedCell(), "repowering", "repowered")
    repowered_on = _facility_column(
        "リパワリング日",
        cells._CommissioningDay(),
        "repowered_on",
        "リパワリング年月日",
        "repowering date",
    )
    grid_area = _facility_column("設備のエリア", AreaCell(), "grid_area", "設備エリア", "grid area")

    def _offered_columns(self) -> dict[str, Column]:
        if (
            CertificatesConfig._shows_grid_areas()
            or Facility.objects.exclude(grid_area="").exists()
        ):
            return self.fields
        return {name: column for name, column in self.fields.items() if name != "grid_area"}

    def prepare(self) -> None:
        lock_stock()
        self._numbers = set(Lot.objects.values_list("number", flat=True))
        self._facilities = Facility.objects.in_bulk(field_name="code")
        # The row that first gave each fact of a facility, and its value.
        self._stated: dict[tuple[str, str], tuple[int, Any]] = {}
        self._new: list[Lot] = []
        self._edited: list[Lot] = []

    def find(self, row: Row) -> Lot | None:
        if row["number"] not in self._numbers:
            return None
        return self.export_queryset().get(number=row["number"])

    def assign(self, instance: Lot, row: Row) -> None:
        super().assign(instance, row)
        if instance.kind == LotKind.J_CREDIT:
            instance.year = None
        elif instance.year and not instance.expires_on:
            instance.expires_on = default_expiry(instance.year)
        known = instance.facility.code if instance.facility else ""
        if code := row.get("facility_code", known):
            instance.facility = self._described(code, row)
        elif instance.kind != LotKind.J_CREDIT and row.get("facility_name"):
            raise ValidationError(
                {
                    "facility_code": gettext(
                        "A tracked lot needs its facility's ID as well as its name."
                    )
                }
            )
        else:
            instance.facility = None

    def save(self, instance: Lot, row: Row) -> None:
        if instance.pk:
            save_lot(lot=instance)
            self._edited.append(instance)
        else:
            instance.clean_fields(exclude=["holder", "facility"])
            instance.clean()
            self._new.append(instance)

    def finish(self) -> None:
        if not self.report.problems:
            bulk_create_with_history(self._new, Lot, batch_size=_BATCH, default_user=self.user)
            for warning in double_warnings([*self._new, *self._edited]):
                self.report.remark(warning)
        for code, facility in self._facilities.items():
            if facility.name == code or not (facility.source_type and facility.location):
                message = gettext(
                    "Facility %(code)s lacks a name, source type or location for its notices."
                )
                self.report.remark(message % {"code": code})

    def export_queryset(self) -> QuerySet[Lot]:
        return Lot.objects.select_related("holder", "facility").order_by("number")

    def _described(self, code: str, row: Row) -> Facility:
        """The facility, saved with what the row says of it."""
        stored = self._facilities.get(code)
        facility = copy(stored) if stored else Facility(code=code, name=code)
        problems, is_changed = {}, stored is None
        for name in _OF_THE_FACILITY:
            value = row.get(name)
            if value in (None, ""):
                continue
            first_row, first = self._stated.setdefault((code, name), (row.number, value))
            if first != value:
                problems[name] = gettext(
                    "Row %(row)s gives another value for the same facility."
                ) % {"row": first_row}
            field = name.removeprefix("facility_")
            is_changed |= getattr(facility, field) != value
            setattr(facility, field, value)
        if problems:
            raise ValidationError(problems)
        if row.get("repowering") == Stated.NO and not row.get("repowered_on"):
            facility.repowered_on = None
        if is_changed:
            save_facility(facility=facility)
            self._facilities[code] = facility
        return facility
