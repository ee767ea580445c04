"""Pages that need no sign-in: a plan's disclosure and prices, and checking a document."""

from typing import Any

from allauth.account.adapter import get_adapter
from django.core.cache import cache
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils import translation
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_safe

from hikaseki.contracts.choices import SourceType
from hikaseki.contracts.models import Plan
from hikaseki.core.charts import Share, share_chart
from hikaseki.notices.models import Notice
from hikaseki.notices.queries import disclosure
from hikaseki.notices.queries.notices import notice_with_token, public_notices
from hikaseki.notices.rules._check_code import is_check_code
from hikaseki.portal.queries.contracts import announced_prices
from hikaseki.portal.views.downloads import stored_download

_LISTED_NOTICES = 50
_CODES_AN_HOUR = 10


@require_safe
def plan(request: HttpRequest, code: str, year: int | None = None) -> HttpResponse:
    plan = get_object_or_404(Plan.objects.in_use().select_related("retailer"), code=code)
    notices = public_notices().filter(plan=plan).defer("content")[:_LISTED_NOTICES]
    years = disclosure.published_years(plan=plan)
    has_page = plan.owes_disclosure or plan.owes_price_announcement or notices
    if not has_page or (year is not None and year not in years):
        raise Http404
    year = year or next(iter(years), None)
    figures = disclosure.figures_of(plan=plan, year=year) if year else None
    context = {
        "plan": plan,
        "retailer": plan.retailer,
        "years": years,
        "year": year,
        "disclosure": figures,
        "sections": figures
        and [
            _section("実績値（暫定）" if figures.is_provisional else "実績値", figures.actual),
            _section("計画値", figures.planned),
        ],
        "prices": announced_prices([plan]),
        "notices": notices,
    }
    return render(request, "portal/plan.html", context)


@require_safe
def public_notice(request: HttpRequest, code: str, number: str) -> HttpResponseBase:
    notice = get_object_or_404(public_notices(), plan__code=code, number=number)
    return stored_download(request, notice.file, f"{notice.japanese_kind}_{notice.number}.pdf")


@never_cache
@require_http_methods(["GET", "HEAD", "POST"])
def verify(request: HttpRequest, token: str) -> HttpResponse:
    """Says whether a document is genuine. Whose it is and what it says need its printed code."""
    notice = notice_with_token(token=token)
    context: dict[str, Any] = {
        "notice": notice,
        "retailer": notice and notice.plan.retailer,
        "is_replaced": hasattr(notice, "replaced_by"),
    }
    status = 200 if notice else 404
    if notice and request.method == "POST" and (code := notice.content.get("check_code")):
        # By visitor, or whoever altered a printout could keep its reader from checking it.
        tries = f"check-code:{notice.pk}:{get_adapter().get_client_ip(request)}"
        if (count := cache.get(tries, 0)) >= _CODES_AN_HOUR:
            context["is_throttled"], status = True, 429
        elif is_check_code(request.POST.get("code", "")[:100], code):
            context |= {"is_unlocked": True, "totals": _totals(notice)}
        else:
            cache.set(tries, count + 1, 3600)
            context["is_wrong"] = True
    response = render(request, "portal/verify.html", context, status=status)
    response["X-Robots-Tag"] = "noindex"
    return response


def _totals(notice: Notice) -> list[dict[str, Any]]:
    """Its headline figures, or for a letter that has none its boxes of dates and terms."""
    blocks = notice.content["blocks"]
    headline = [block for block in blocks if block["type"] in ("figures", "bars")]
    return headline or [block for block in blocks if block["type"] == "key_values"]


def _section(title: str, figures: disclosure.Figures) -> dict[str, Any]:
    def chart(name: str, shares: list[disclosure.DisclosedShare]) -> str:
        parts = [Share(share.label, share.percent, share.colour) for share in shares]
        return share_chart(title=f"{name}（{title}）", shares=parts, unit="%") if parts else ""

    with translation.override("ja"):
        source_types = {str(label) for label in SourceType.labels}
    tells_more = any(share.label in source_types for share in figures.sources)
    return {
        "title": title,
        "claim": figures.claim,
        "power_mix": chart("電源構成", figures.power_mix),
        "power_mix_notes": figures.power_mix_notes,
        "certificates": chart("非化石証書の使用状況", figures.certificates),
        "sources": chart("証書の電源種別", figures.sources) if tells_more else "",
    }
