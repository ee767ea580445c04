"""What billing has written, for the main billing system and for staff."""

from argparse import ArgumentTypeError
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from hikaseki.billing.models import BillingRun, Charge, Hold, MigratedCorrection
from hikaseki.billing.queries._hand_over import of_retailers, waiting_parts
from hikaseki.core._scoping import current_scope
from hikaseki.core.errors import Refusal
from hikaseki.core.exact import yen_from_sen
from hikaseki.core.exports import MONTH, YEAR, ExportOption, QueryExport, labels
from hikaseki.core.periods import Month

_KIND_LABEL = labels(Charge.Kind.choices)


def _kind_of_line(kind: str, is_migrated: bool) -> str:
    return "移行済み" if is_migrated else _KIND_LABEL(kind)


class ChargeExport(QueryExport):
    kind = "charges"
    title = gettext_lazy("charges")
    model = Charge
    options = (YEAR, MONTH)
    columns = {
        "契約番号": "contract__number",
        "お客さま番号": "customer__number",
        "請求月": ("run__month", lambda day: day.isoformat()[:7]),
        "区分": (("kind", "is_migrated"), _kind_of_line),
        "開始日": "first_day",
        "終了日": "last_day",
        "年度": "plan_year",
        "環境価値電力量": "green_kwh",
        "請求対象電力量": "billed_kwh",
        "金額": ("amount_sen", yen_from_sen),
    }

    def queryset(self, *, year: int | None = None, month: Month | None = None) -> QuerySet[Charge]:
        charges = Charge.objects.order_by("contract__number", "first_day", "-kind", "sequence")
        if year:
            charges = charges.filter(plan_year=year)
        return charges.filter(run__month=month.first_day) if month else charges


def _run_argument(text: str) -> int:
    if not (text.isdecimal() and len(text) < 18):
        raise ArgumentTypeError(_("“%(text)s” is not the number of a run.") % {"text": text})
    return int(text)


class HandoffExport(QueryExport):
    """One run's charges, for the main billing system. No two runs' files share a line."""

    kind = "handoff"
    title = gettext_lazy("hand-off file")
    model = Charge
    permission = "billing.hand_over_charges"
    options = (
        ExportOption("run", _run_argument, help="a billing run's number; by default the latest"),
    )
    columns = {
        "明細番号": "id",
        **ChargeExport.columns,
        "供給地点特定番号": "contract__site__supply_point",
        "プラン": "plan__code",
        "取消対象明細番号": (
            ("is_reversal", "previous_id"),
            lambda is_reversal, previous: previous if is_reversal else None,
        ),
    }

    def queryset(self, *, run: Any = None) -> QuerySet[Charge]:
        runs = BillingRun.objects.order_by("pk")
        found = runs.filter(is_open=False).last() if run is None else runs.filter(pk=run).first()
        if found is None:
            raise Refusal(_("There is no such finished billing run."))
        if found.is_open:
            raise Refusal(_("This run is still in progress. Hand it over once it has finished."))
        lines = Charge.objects.owed().filter(run=found).order_by("pk")
        # While some parts wait, those that another system has taken must not be billed again.
        waiting = found.hand_overs.exists() and waiting_parts(found, current_scope())
        return of_retailers(lines, waiting) if waiting else lines


class HoldExport(QueryExport):
    kind = "holds"
    title = gettext_lazy("holds")
    model = Hold
    options = (YEAR, MONTH)
    columns = {
        "契約番号": "contract__number",
        "開始日": "first_day",
        "理由": (
            ("reason", "needed_for"),
            lambda reason, needed_for: Hold(reason=reason, needed_for=needed_for).message,
        ),
    }

    def queryset(self, *, year: int | None = None, month: Month | None = None) -> QuerySet[Hold]:
        holds = Hold.objects.order_by("contract__number", "first_day", "-kind")
        if year:
            holds = holds.filter(plan_year=year)
        # As for `bill`, a month takes in all that was read by its end.
        return holds.filter(last_day__lt=month.last_day) if month else holds


class MigratedCorrectionExport(QueryExport):
    kind = "migrated-corrections"
    title = gettext_lazy("corrections before go-live")
    model = MigratedCorrection
    columns = {
        "契約番号": "contract__number",
        "お客さま番号": "contract__customer__number",
        "開始日": "first_day",
        "終了日": "last_day",
        "訂正前電力量": "old_kwh",
        "訂正後電力量": "new_kwh",
        "精算日": "settled_on",
    }
