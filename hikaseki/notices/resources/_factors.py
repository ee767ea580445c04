"""The ministries' table of emission factors, an edition at a time."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Plan
from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.resources import ModelImport, Row
from hikaseki.core.tables.units import Unit
from hikaseki.core.tables.values import CellError, Value, is_blank, plain
from hikaseki.notices.models import EmissionFactor, PlanMenu
from hikaseki.notices.models._factors import MAX_FACTOR, NEWEST_FIRST
from hikaseki.notices.queries._factors import licence_of

_TONNES_PER_KWH = Unit("t-CO2/kWh", ("t-co2/kwh", "tco2/kwh", "t/kwh"), has_thousands=False)
_MENU_KEY = ("year", "registration_number", "menu")


class _EmissionsYearCell(cells.Year):
    """Also reads the table's own title: R6年度実績 is for the year after 令和6."""

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> int:
        text = plain(str(value))
        return super().clean(text[:-2]) + 1 if text.endswith("実績") else super().clean(value)


class _LicenceCell(cells.Code):
    def parse(self, text: str) -> str:
        return super().parse(text).upper()


class _FactorCell(cells.Number):
    """A factor, and whether ※ marks it as a substituted value."""

    def __init__(self) -> None:
        super().__init__(places=6, unit=_TONNES_PER_KWH, maximum=MAX_FACTOR)

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> tuple[Decimal, bool]:
        if isinstance(value, str) and "※" in value:
            return super().clean(value.replace("※", "")), True
        return super().clean(value), False

    def render(self, value: Any, obj: Any = None, **kwargs: Any) -> Any:
        return value if "※" in value else Decimal(value)


class _PlansCell(cells.Lookup):
    """One plan, or several that share the menu."""

    def __init__(self) -> None:
        super().__init__(Plan, "code", also=("name",))

    def parse(self, text: str) -> Any:
        find = super().parse
        try:
            return (find(text),)
        except CellError:
            return tuple(find(part.strip()) for part in re.split("[、,;/]", text) if part.strip())


class _SparseColumn(Column):
    """One that the file must have, though the published table leaves some of its cells empty."""

    def read(self, value: Value) -> Any:
        is_empty = is_blank(value) or self.widget.means_empty(str(value))
        return self.widget.empty if is_empty else super().read(value)


class _PlansColumn(Column):
    def export(self, instance: Any, **kwargs: Any) -> str:
        ties = PlanMenu.objects.filter(**{name: getattr(instance, name) for name in _MENU_KEY})
        return "、".join(sorted(ties.values_list("plan__code", flat=True)))


class EmissionFactorImport(ModelImport):
    kind = "emission-factors"
    title = _("emission factors")
    description = _(
        "Add a column 年度 to the published table: R6年度実績 is for fiscal 2025. With 公表日, "
        "earlier editions are kept. Write your plan in プラン on the row of its menu."
    )
    model = EmissionFactor
    key = (*_MENU_KEY, "published_on")
    permissions = tuple(
        f"notices.{verb}_{name}"
        for verb in ("add", "change")
        for name in ("emissionfactor", "planmenu")
    )
    exportable = True

    year = Column("年度", _EmissionsYearCell(), also="報告年度,排出年度,対象年度,fiscal year")
    registration_number = _SparseColumn(
        "登録番号", _LicenceCell(20), also="小売電気事業者登録番号,事業者登録番号"
    )
    menu = _SparseColumn("メニュー名", cells.Code(100), also="メニュー,料金メニュー")
    basic = Column(
        "基礎排出係数", _FactorCell(), also="基礎係数,basic factor", attribute="basic_as_published"
    )
    adjusted = _SparseColumn(
        "調整後排出係数",
        _FactorCell(),
        also="調整後係数,adjusted factor",
        attribute="adjusted_as_published",
    )
    supplier_name = Column(
        "電気事業者名", cells.Text(200), also="事業者名,小売電気事業者名,supplier", optional=True
    )
    published_on = Column("公表日", cells.RecentDate(), also="公表年月日,published", optional=True)
    plans = _PlansColumn("プラン", _PlansCell(), also="プランコード,プラン名,plan", optional=True)

    def prepare(self) -> None:
        self._licences: set[tuple[int, str]] = set()
        # By plan and year: the row that tied it, and that row's edition.
        self._tied: dict[tuple[int, int], tuple[int, date | None]] = {}
        self._revised: set[tuple[Any, ...]] = set()

    def import_rows(self, rows: Iterator[Row]) -> None:
        super().import_rows(self._of_licensed_suppliers(rows))

    def _of_licensed_suppliers(self, rows: Iterator[Row]) -> Iterator[Row]:
        """The table also lists grid operators, the national average and the substitute value."""
        for row in rows:
            if row.get("supplier_name") and not any(
                row.get(name) for name in ("registration_number", "menu", "plans")
            ):
                message = gettext("%(name)s has no registration number, so it is no retailer.")
                self.report.skip(row.number, message % {"name": row["supplier_name"]})
            elif lacking := [name for name in ("registration_number", "adjusted") if not row[name]]:
                for name in lacking:
                    self.report.problem(row.number, name, gettext("A value is needed."))
            else:
                self._licences.add((row["year"], row["registration_number"]))
                yield row

    def _check_incomplete(self, rows: Any) -> None:
        """A row's cells do not depend on each other, so there is no more to say of it."""

    def find(self, row: Row) -> EmissionFactor | None:
        """A row with no date corrects the newest edition. One with a date may date an old row."""
        editions = list(_editions(row))
        if not row.get("published_on"):
            return next(iter(editions), None)
        by_day = {each.published_on: each for each in editions}
        undated = by_day.get(None)
        if undated and (undated.basic, undated.adjusted) != (row["basic"][0], row["adjusted"][0]):
            undated = None
        return by_day.get(row["published_on"], undated)

    def assign(self, instance: EmissionFactor, row: Row) -> None:
        instance.basic, instance.basic_is_substituted = row["basic"]
        instance.adjusted, instance.adjusted_is_substituted = row["adjusted"]
        for name in (*self.key, "supplier_name"):
            setattr(instance, name, row.get(name) or getattr(instance, name))
        for plan in row.get("plans") or ():
            self._tie(plan, instance, row)

    def save(self, instance: EmissionFactor, row: Row) -> None:
        if _editions(row).exists():
            self._revised.add(tuple(row[name] for name in _MENU_KEY))
        super().save(instance, row)
        day, year = instance.published_on, instance.year
        if day and not date(year, 4, 1) <= day < date(year + 2, 1, 1):
            message = gettext(
                "An edition of %(day)s is seldom for the emissions of fiscal %(year)s. Check 年度."
            )
            self.report.remark(message % {"day": day, "year": year})

    def _tie(self, plan: Plan, factor: EmissionFactor, row: Row) -> None:
        """Ties the plan's year to the menu, unless a later edition's menu has it."""
        if "参考値" in factor.menu:
            message = gettext("A reference value is no menu, and cannot be a plan's factor.")
            raise ValidationError({"plans": message})
        key, day = (plan.pk, factor.year), factor.published_on
        menu = {name: getattr(factor, name) for name in _MENU_KEY}
        tie = PlanMenu.objects.filter(plan=plan, year=factor.year).first()
        if tie is None or any(getattr(tie, name) != value for name, value in menu.items()):
            tied_by, tied_edition = self._tied.get(key, (0, None))
            if tied_by and tied_edition == day:
                message = gettext("Row %(row)s gives this plan another menu for the same year.")
                raise ValidationError({"plans": message % {"row": tied_by}})
            if tie and day and _editions(vars(tie)).filter(published_on__gt=day).exists():
                message = gettext("%(plan)s keeps %(menu)s, which a later edition lists.")
                self.report.remark(message % {"plan": tie, "menu": tie.menu})
                return
            PlanMenu.objects.update_or_create(plan=plan, year=factor.year, defaults=menu)
        self._tied[key] = row.number, day
        if (licence := licence_of(plan)) not in ("", factor.registration_number):
            message = gettext("The supplier of %(plan)s is registered as %(own)s, not %(given)s.")
            facts = {"plan": plan, "own": licence, "given": factor.registration_number}
            self.report.remark(message % facts)

    def finish(self) -> None:
        ties = {(tie.plan_id, tie.year): tie for tie in PlanMenu.objects.select_related("plan")}
        for key, tie in ties.items():
            menu = tuple(getattr(tie, name) for name in _MENU_KEY)
            if menu in self._revised and key not in self._tied:
                message = gettext(
                    "%(plan)s follows %(menu)s. A menu's letter can change, so check that it is "
                    "still the right one."
                )
                self.report.remark(message % {"plan": tie, "menu": tie.menu})
        plans = Plan.objects.in_use().select_related("holder", "retailer__letterhead")
        for year, licence in sorted(self._licences):
            for plan in plans:
                if (plan.pk, year) not in ties and licence_of(plan) == licence:
                    message = gettext(
                        "%(plan)s has no menu for fiscal %(year)s, so its customers are shown the "
                        "supplier's residual factor."
                    )
                    self.report.remark(message % {"plan": plan, "year": year})

    def export_queryset(self) -> QuerySet[EmissionFactor]:
        return EmissionFactor.objects.order_by(*_MENU_KEY, NEWEST_FIRST)


def _editions(menu: dict[str, Any]) -> QuerySet[EmissionFactor]:
    same = {name: menu[name] for name in _MENU_KEY}
    return EmissionFactor.objects.filter(**same).order_by(NEWEST_FIRST)
