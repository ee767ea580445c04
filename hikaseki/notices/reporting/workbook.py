"""The workbook itself. It states facts, and gives no verdict on any standard."""

import io

from django.utils import translation

from hikaseki.contracts.models import Customer, Retailer
from hikaseki.core import clock
from hikaseki.core.tables.writing import new_workbook, write_sheet
from hikaseki.notices.reporting import _sheets
from hikaseki.notices.reporting._cdp import cdp_sheet
from hikaseki.notices.reporting._matching import matching_notes, matching_sheet
from hikaseki.notices.reporting._period import ReportPeriod
from hikaseki.notices.reporting._report import CustomerReport, customer_report
from hikaseki.notices.reporting._words import RECENT_YEARS as RECENT_YEARS
from hikaseki.notices.reporting._words import notes, say
from hikaseki.notices.reporting.facts import option_charges

CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_SHEETS = (
    _sheets.summary_sheet,
    _sheets.sites_sheet,
    _sheets.plants_sheet,
    _sheets.months_sheet,
    _sheets.factors_sheet,
    cdp_sheet,
)


def reporting_years(*, customer: Customer, retailer: Retailer | None = None) -> list[int]:
    """The plan years for which the customer was billed, newest first."""
    charges = option_charges(customer=customer, retailer=retailer)
    return list(charges.order_by("-plan_year").values_list("plan_year", flat=True).distinct())


def reporting_workbook(*, customer: Customer, year: int, retailer: Retailer | None = None) -> bytes:
    """One customer's plan year, in Japanese."""
    parties, period = [(customer, retailer)], ReportPeriod(year)
    return _workbook_of(customer_report(parties=parties, period=period, as_of=clock.today()), "ja")


def _workbook_of(report: CustomerReport, language: str) -> bytes:
    file = io.BytesIO()
    with translation.override(language), new_workbook(file) as workbook:
        for make in _SHEETS:
            sheet = make(report)
            write_sheet(workbook, sheet.headers, sheet.rows, name=sheet.name)
        remarks = notes()
        if matching := matching_sheet(report):
            write_sheet(workbook, matching.headers, matching.rows, name=matching.name)
            remarks += matching_notes()
        title = say("注記", "Notes")
        last = write_sheet(workbook, [title], ([note] for note in remarks), name=title)
        last.set_column(0, 0, 110)
    return file.getvalue()
