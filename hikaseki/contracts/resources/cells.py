"""The cells that speak of sites and plans, for every kind that names one."""

import re
from functools import cached_property
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.contracts.choices import VOLTAGES, Area, SourceType
from hikaseki.contracts.models import Customer, Plan, Site
from hikaseki.contracts.rules.places import PREFECTURES
from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.tables.values import CellError, SheetNumber, Value, plain, shown

_SUPPLY_POINT = re.compile("(0[1-9]|10)[0-9]{20}")
# Excel keeps 15 significant digits, and a leading zero is not one of them.
_ZEROS_AFTER_15 = re.compile("0[0-9]{15}0{6}|1[0-9]{14}0{7}")
_AS_A_NUMBER = re.compile(r"[1-9][0-9]{20}|[0-9]{21,22}\.0+|[0-9]{1,3}(,[0-9]{3}){6,7}")
_TAIL = "000000"

CUSTOMER_NUMBER_NAMES = (
    "顧客番号",
    "顧客コード",
    "顧客ID",
    "お客さまコード",
    "お客さまID",
    "需要家番号",
    "customer number",
    "customer id",
    "customer code",
)


class SupplyPoint(cells.Code):
    _tidy = re.compile(f"{_SUPPLY_POINT.pattern}(?<!{_TAIL})")

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> str:
        if isinstance(value, str) and self._tidy.fullmatch(value):
            return str(value)
        if isinstance(value, SheetNumber):
            raise cells.destroyed(value)
        text = super().clean(value)
        digits = re.sub(r"[-ー\s]", "", text)
        if _AS_A_NUMBER.fullmatch(digits):
            raise cells.destroyed(value)
        if not _SUPPLY_POINT.fullmatch(digits):
            raise CellError(
                _("“%(value)s” is not a supply point number: 22 digits, starting with 01 to 10.")
                % {"value": shown(value)}
            )
        # Hyphens or ="…" show that Excel never held it as a number.
        was_text = digits != text or str(value).strip().startswith("=")
        if _ZEROS_AFTER_15.fullmatch(digits) and not was_text and digits not in self._known_round:
            raise CellError(
                f"{cells.destroyed(plain(str(value)))} "
                + _("If the number really ends in these zeros, write it with hyphens.")
            )
        return digits

    @cached_property
    def _known_round(self) -> set[str]:
        sites = Site.objects.filter(supply_point__endswith=_TAIL)
        return set(sites.values_list("supply_point", flat=True))

    def render(self, value: Any, obj: Any = None, **kwargs: Any) -> Any:
        is_round = value and value.endswith(_TAIL) and _ZEROS_AFTER_15.fullmatch(value)
        return f"{value[:2]}-{value[2:]}" if is_round else value

    def hint(self) -> str:
        return "0300111234567890123456"


def supply_point_column(**options: Any) -> Column:
    names = (
        "供給地点番号",
        "地点番号",
        "地点特定番号",
        "供給地点",
        "SPID",
        "supply point",
        "supply point number",
        "supply point id",
    )
    return Column("供給地点特定番号", SupplyPoint(), also=names, **options)


def plan_column(**options: Any) -> Column:
    names = ("プランコード", "プラン名", "オプション", "メニュー", "plan code", "plan name")
    return Column("プラン", cells.Lookup(Plan, "code", also=("name",)), also=names, **options)


def customer_column(**options: Any) -> Column:
    cell = cells.Lookup(Customer, "number")
    return Column("お客さま番号", cell, also=CUSTOMER_NUMBER_NAMES, **options)


def voltage_column(**options: Any) -> Column:
    spellings = {"特高": "extra_high", "LV": "low", "HV": "high", "EHV": "extra_high"}
    names = ("電圧", "電圧種別", "供給電圧", "受電電圧", "電圧階級", "voltage class")
    return Column("電圧区分", cells.Choice(VOLTAGES, also=spellings), also=names, **options)


def starts_on_column() -> Column:
    names = (
        "開始日",
        "適用日",
        "適用開始",
        "適用開始年月日",
        "start date",
        "effective date",
        "applies from",
        "valid from",
    )
    return Column("適用開始日", cells.RecentDate(), also=names)


def unit_price_column(**options: Any) -> Column:
    cell = cells.Number(places=4, unit=cells.YEN_PER_KWH, maximum=999_999)
    return Column("料金単価", cell, also="単価,オプション単価,契約単価,price", **options)


class AreaCell(cells.Choice):
    def __init__(self) -> None:
        numbers = {area.lstrip("0"): area for area in Area.values}
        super().__init__(Area.choices, also={"関東": "03", "Kanto": "03", **numbers})

    def parse(self, text: str) -> Any:
        return super().parse(re.sub("(?<=.)(電力.*|エリア|管内| area)$", "", text))


class PrefectureCell(cells.Choice):
    def __init__(self) -> None:
        short = {name[:-1]: name for name in PREFECTURES if name != "北海道"}
        super().__init__({name: name for name in PREFECTURES}, also=short)


class SourceTypeCell(cells.Choice):
    def __init__(self) -> None:
        also = {
            "PV": "solar",
            "ソーラー": "solar",
            "小水力": "hydro",
            "洋上風力": "wind",
            "陸上風力": "wind",
        }
        super().__init__(SourceType.choices, also=also)

    def parse(self, text: str) -> Any:
        return super().parse(text.removesuffix("発電"))


class _PhoneCell(cells.Text):
    """Kept as written, since it may name an extension, but for the 0 that Excel drops."""

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> str:
        text = super().clean(value)
        return f"0{text}" if re.fullmatch("[1-9][0-9]{8,9}", text) else text
