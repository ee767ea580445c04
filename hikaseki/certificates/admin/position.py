"""The position and purchase plan of a holder's year."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from hikaseki.certificates import tasks
from hikaseki.certificates.admin.forms import HolderYearForm, working_year
from hikaseki.certificates.choices import LOT_KINDS
from hikaseki.certificates.queries._lots import total_balance
from hikaseki.certificates.queries.position import Position
from hikaseki.certificates.queries.reports import POSITION
from hikaseki.certificates.queries.status import year_statuses
from hikaseki.certificates.queries.stock import lots_for
from hikaseki.certificates.rules.vocabulary import default_expiry
from hikaseki.certificates.wording import METHODS, describe
from hikaseki.core import charts, clock
from hikaseki.core.admin.pages import _limit_choices, admin_page, staff_page

_KINDS_CHARTED = 6
_ROWS_LISTED = 20


@staff_page("certificates/position/", name="position", permission="certificates.view_lot")
def position_page(request: HttpRequest) -> HttpResponse:
    today = clock.today()
    form = HolderYearForm(request.GET)
    _limit_choices(form, request.user)
    form.is_valid()
    year = form.cleaned_data.get("year") or working_year(today)
    statuses = year_statuses(year=year, as_of=today)
    holder = form.cleaned_data.get("holder") or (statuses[0].holder if statuses else None)
    context: dict[str, Any] = {"year": year, "holder": holder, "statuses": statuses}
    if holder and request.method == "POST":
        scope = {"holder": holder.pk, "year": year, "as_of": today.isoformat()}
        return redirect(tasks.work_out_position.start(user=request.user, **scope))
    if holder:
        kept = POSITION.latest(holder=holder, year=year, as_of=today)
        context["is_over"] = default_expiry(year) < today
        context["balance"] = total_balance(lots_for(holder=holder, year=year), as_of=today)
        if kept:
            context |= _shown(kept.value) | {"made_at": kept.kept_since, "is_stale": kept.is_stale}
    title = _("Position and purchase plan")
    return admin_page(request, "certificates/position.html", title=title, context=context)


def _shown(position: Position) -> dict[str, Any]:
    return {
        "position": position,
        "chart": _chart(position),
        "rows": [(describe(row.requirement), row) for row in position.rows],
        "methods": [(METHODS[method], kwh, count) for method, kwh, count in position.methods],
        "stock": [(LOT_KINDS[kind], kwh) for kind, kwh in position.stock_by_kind.items()],
        "purchases": [(describe(each.requirement), each) for each in position.purchases],
        "expiring": position.expiring[:_ROWS_LISTED],
        "expiring_kwh": sum(kwh for *_lot, kwh in position.expiring),
    }


def _chart(position: Position) -> str:
    rows, rest = position.rows[:_KINDS_CHARTED], position.rows[_KINDS_CHARTED:]
    bars = [[row] for row in rows] + ([rest] if rest else [])
    labels = [describe(row.requirement) for row in rows]

    def series(name: str, field: str, colour: str) -> charts.Series:
        return charts.Series(
            name, [sum(getattr(row, field) for row in bar) for bar in bars], colour
        )

    return charts.row_chart(
        title=_("Demand and stock by kind of promise"),
        labels=labels + ([_("All other kinds")] if rest else []),
        series=[
            series(_("Met from stock"), "stock_kwh", charts.GREEN),
            series(_("Still to buy"), "gap_kwh", charts.RED),
        ],
    )
