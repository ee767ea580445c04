"""The portal's figures, as `core.charts` takes them."""

from collections.abc import Mapping

from django.utils.dateformat import format as format_date
from django.utils.html import format_html
from django.utils.translation import gettext as _

from hikaseki.certificates.choices import LOT_KINDS
from hikaseki.certificates.rules.vocabulary import LotKind
from hikaseki.contracts.choices import SourceType
from hikaseki.core import charts
from hikaseki.core.periods import Month
from hikaseki.portal.queries.charges import MonthTotals
from hikaseki.portal.queries.sources import YearSources

_SOURCE_COLOURS: dict[str, str] = {
    SourceType.SOLAR: "#f59e0b",
    SourceType.WIND: charts.TEAL,
    SourceType.HYDRO: charts.BLUE,
    SourceType.GEOTHERMAL: charts.BROWN,
    SourceType.BIOMASS: charts.GREEN,
}


def usage_chart(months: Mapping[Month, MonthTotals | None], *, with_table: bool = True) -> str:
    if not months:
        return ""
    totals = months.values()
    return charts.bar_chart(
        title=_("Monthly usage and green kWh"),
        labels=[format_date(month.first_day, "M") for month in months],
        series=[
            charts.Series(
                _("Electricity used"),
                [row.usage_kwh if row else None for row in totals],
                charts.GREY,
            ),
            charts.Series(
                _("Green kWh"), [row.green_kwh if row else None for row in totals], charts.GREEN
            ),
        ],
        with_table=with_table,
    )


def sources_chart(year: YearSources) -> str:
    """A ring of green kWh by source type. Certificates that are not renewable stand apart."""
    shares = [
        charts.Share(
            SourceType(source_type).label if source_type else _("Renewable, plant not tracked"),
            kwh,
            _SOURCE_COLOURS.get(source_type, "#65a30d" if source_type else "#86efac"),
        )
        for source_type, kwh in year.renewable_by_type.most_common()
    ]
    for kind, colour in ((LotKind.J_CREDIT, charts.PURPLE), (LotKind.NON_RENEWABLE, "#475569")):
        shares.append(charts.Share(LOT_KINDS[kind], year.kwh_of(kind), colour))
    shares.append(charts.Share(_("Not covered"), year.shortfall_kwh, "#cbd5e1"))
    return format_html(
        '{}<p class="muted">{}</p>',
        charts.share_chart(title=_("The certificates behind your green kWh"), shares=shares),
        _(
            "This shows the certificates allocated to you, "
            "not the mix of the electricity that reached you."
        ),
    )
