"""What a customer files: emission factors, and the workbook for any twelve months."""

from typing import Any

from django.contrib import messages
from django.db.models import Max, Min
from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.utils.formats import date_format
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from hikaseki.billing.models import Charge
from hikaseki.core import clock
from hikaseki.core.periods import EARLIEST_YEAR, LATEST_YEAR, Month
from hikaseki.notices.queries._factors import plan_factors
from hikaseki.notices.reporting._period import ReportPeriod
from hikaseki.notices.reporting._report import customer_report
from hikaseki.notices.reporting._words import LANGUAGES
from hikaseki.notices.reporting.workbook import _workbook_of
from hikaseki.portal.views.accounts import AccountRequest
from hikaseki.portal.views.downloads import download


def reporting_context(request: AccountRequest, year: int | None) -> dict[str, Any]:
    """For `portal/reporting.html`, with the factors of that year, or else of the newest billed."""
    customers = {account.customer.pk for account in request.accounts}
    charges = Charge.objects.filter(contract__customer__in=customers, kind=Charge.Kind.OPTION)
    plans = {(each.customer.pk, plan.pk) for each in request.accounts for plan in each.plans}
    spans = charges.values_list("customer", "plan", "plan_year").annotate(
        Min("cycle"), Max("cycle")
    )
    billed = [row for row in spans if row[:2] in plans]
    if not billed:
        return {}
    account = request.account
    own = {(account.customer.pk, plan.pk) for plan in account.plans}
    own_years = {row[1:3] for row in billed if row[:2] in own}
    year = year or max((each for _plan, each in own_years), default=None)
    # The earliest twelve months that hold anything end with the first month billed.
    month, months = Month.of(max(row[4] for row in billed)), []
    while month >= Month.of(min(row[3] for row in billed)) - 11:
        ends = (date_format(each.first_day, "YEAR_MONTH_FORMAT") for each in (month, month + 11))
        months.append((str(month), " – ".join(ends)))
        month -= 1
    return {
        "factors": plan_factors(sorted(each for each in own_years if each[1] == year)),
        "report_year": year,
        "report_years": sorted({row[2] for row in billed}, reverse=True),
        "report_months": months,
        "report_languages": LANGUAGES.items(),
        "report_language": get_language(),
        "report_customers": len(customers),
    }


def chosen_workbook(request: AccountRequest) -> HttpResponseBase:
    """The open account's, or with `customers=all` those of every account that the user has."""
    asked, report = request.GET, None
    accounts = request.accounts if asked.get("customers") == "all" else [request.account]
    if period := _period_of(asked.get("period", "")):
        parties = [(account.customer, account.retailer) for account in accounts]
        report = customer_report(parties=parties, period=period, as_of=clock.today())
    if not (report and report.parts):
        messages.error(request, _("Nothing was billed for those months. Choose others."))
        return redirect("portal:sources")
    if asked.get("language") == "en":
        return download(_workbook_of(report, "en"), f"report_{report.period}.xlsx")
    unit = "から12か月" if report.period.first_month else "年度"
    return download(_workbook_of(report, "ja"), f"報告用データ_{report.period}{unit}.xlsx")


def _period_of(text: str) -> ReportPeriod | None:
    """Reads a plan year like 2025, or a first month like 2025-01."""
    try:
        period = (
            ReportPeriod(first_month=Month.parse(text)) if "-" in text else ReportPeriod(int(text))
        )
    except ValueError:
        return None
    return period if EARLIEST_YEAR <= max(period.plan_years) <= LATEST_YEAR else None
