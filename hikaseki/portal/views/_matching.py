"""How much of a customer's use was matched, in total or at one site."""

import io

from django.db.models import QuerySet
from django.http import Http404, HttpResponseBase

from hikaseki.contracts.models import Contract
from hikaseki.core.tables.writing import FileFormat, write_table
from hikaseki.matching.queries._reports import matched_half_hours, matching_report
from hikaseki.matching.queries._scored import scored_years
from hikaseki.portal.views.accounts import AccountRequest, chosen_year, customer_page, page_of, show
from hikaseki.portal.views.downloads import download

_HEADERS = ("日付", "時刻", "使用電力量", "割当電力量", "一致電力量")


@customer_page
def matching(request: AccountRequest) -> HttpResponseBase:
    site, contracts = _chosen(request)
    years = scored_years(request.account.contracts)
    year = chosen_year(request, years)
    report = matching_report(contracts, year=year) if year else None
    page = page_of(request, report.scores if report else [])
    named = contracts.select_related("site").in_bulk([score.contract.id for score in page])
    return show(
        request,
        "matching",
        tab="matching",
        years=years,
        year=year,
        site=site,
        report=report,
        page=page,
        rows=[(named[score.contract.id], score.match) for score in page],
    )


@customer_page
def half_hours_as_csv(request: AccountRequest, year: int) -> HttpResponseBase:
    site, contracts = _chosen(request)
    if year not in scored_years(contracts):
        raise Http404
    file = io.BytesIO()
    write_table(file, FileFormat.CSV, _HEADERS, matched_half_hours(contracts, year=year))
    return download(file.getvalue(), f"30分値_{year}年度_{site.number if site else '合計'}.csv")


def _chosen(request: AccountRequest) -> tuple[Contract | None, QuerySet[Contract]]:
    """The contract asked for, if any, and the contracts to report."""
    contracts, asked = request.account.contracts, request.GET.get("contract")
    if asked is None:
        return None, contracts
    try:
        site = contracts.select_related("site").get(pk=asked)
    except (Contract.DoesNotExist, ValueError):
        raise Http404 from None
    return site, contracts.filter(pk=site.pk)
