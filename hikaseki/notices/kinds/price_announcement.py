"""単価のお知らせ: next year's price, one document for the public page and every customer."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

from django.urls import reverse
from django.utils.translation import gettext as _

from hikaseki.billing.rules.rates import RateKind
from hikaseki.contracts.models import Plan, PlanPrice
from hikaseki.contracts.queries.entries import is_journalled
from hikaseki.core import formats
from hikaseki.core.periods import fiscal_year, fiscal_year_of
from hikaseki.notices.kinds._unapproved import once_approved
from hikaseki.notices.kinds.base import Draft, NoticeSource, Owed, audience_stamp
from hikaseki.notices.models import Notice, NoticeKind
from hikaseki.notices.queries.audiences import (
    _has_contracts_between,
    contracts_between,
    contracts_told,
)
from hikaseki.notices.queries.drafts import fingerprint_of
from hikaseki.notices.rules import blocks

# From 1 December, for a deadline of 31 January.
WARNING_DAYS = 61
# A sweep this late still reaches those who have just left, as a punctual one would have.
GRACE = timedelta(days=14)


class PriceAnnouncements(NoticeSource):
    kind = NoticeKind.PRICE_ANNOUNCEMENT

    def owed(self, *, as_of: date) -> Iterator[Owed]:
        return once_approved(self._groups(as_of), RateKind.PRICE)

    def _groups(self, as_of: date) -> Iterator[Owed]:
        this_year = fiscal_year_of(as_of)
        for plan in Plan.objects.in_use().filter(owes_price_announcement=True):
            issued = Notice.objects.filter(plan=plan, kind=self.kind)
            announced = set(issued.values_list("year", flat=True))
            for year in (this_year, this_year + 1):
                prices = _prices(plan, year)
                if year in announced or _is_owed(plan, year, as_of, has_price=bool(prices)):
                    yield _owed(plan, year, prices, as_of, is_done=year in announced)
            for year in sorted(year for year in announced if year < this_year):
                if _misstated(plan, year, prices := _prices(plan, year)):
                    owed = _owed(plan, year, prices, as_of, is_done=False)
                    yield replace(owed, due_on=as_of)

    def drafts(self, *, key: str, ids: Sequence[int], as_of: date) -> Iterator[Draft]:
        plan_id, year = map(int, key.split(":"))
        plan = Plan.objects.get(pk=plan_id)
        if prices := _prices(plan, year):
            first_day, last_day = max(date(year, 1, 1), as_of - GRACE), fiscal_year(year).last_day
            audience = contracts_between(plan, first_day, last_day)
            if wrong := _misstated(plan, year, prices):
                audience |= contracts_told(wrong)
            yield Draft(
                kind=self.kind,
                subject=key,
                plan=plan,
                year=year,
                title=f"{year}年度 {plan.name} 料金単価のお知らせ",
                blocks=_content(plan, year, prices),
                audience=audience,
                facts=_facts(prices),
                is_public=True,
            )


def _owed(plan: Plan, year: int, prices: list[PlanPrice], as_of: date, *, is_done: bool) -> Owed:
    missing = _("The unit price for fiscal %(year)s has not been entered.") % {"year": year}
    price_form = f"{reverse('admin:contracts_planprice_add')}?plan={plan.pk}&starts_on={year}-04-01"
    return Owed(
        key=f"{plan.pk}:{year}",
        plan=plan,
        year=year,
        opens_on=date(year, 1, 1),
        due_on=date(year, 1, 31),
        # Before December nobody is expected to know it.
        blocked_by=missing if not prices and as_of >= date(year - 1, 12, 1) else "",
        basis=f"{_facts(prices)} {audience_stamp(as_of)}",
        is_done=is_done,
        link="" if prices else price_form,
        warning_days=14 if prices else WARNING_DAYS,
    )


def _is_owed(plan: Plan, year: int, as_of: date, *, has_price: bool) -> bool:
    """Whether anyone awaits it. Once the year has begun, only January's customers count."""
    january = date(year, 1, 1)
    if as_of in fiscal_year(year):
        return _has_contracts_between(plan, january, date(year, 1, 31))
    is_on_sale = has_price and not plan.closed_problem
    return is_on_sale or _has_contracts_between(plan, january, fiscal_year(year).last_day)


def _misstated(plan: Plan, year: int, prices: list[PlanPrice]) -> Notice | None:
    """The year's announcement, if its prices have been corrected since."""
    notices = Notice.objects.current().filter(plan=plan, kind=PriceAnnouncements.kind, year=year)
    notice = notices.defer("content").first()
    if notice and notice.fingerprint != fingerprint_of(_facts(prices)):
        return notice if is_journalled(PlanPrice, [price.pk for price in prices]) else None
    return None


def _prices(plan: Plan, year: int) -> list[PlanPrice]:
    period = fiscal_year(year)
    of_year = plan.prices.filter(starts_on__range=(period.start, period.last_day))
    return list(of_year.order_by("starts_on"))


def _facts(prices: list[PlanPrice]) -> list[list[str]]:
    return [[str(price.starts_on), formats.unit_price(price.unit_price)] for price in prices]


def _content(plan: Plan, year: int, prices: list[PlanPrice]) -> list[blocks.Block]:
    period = fiscal_year(year)
    tax = "税抜" if plan.on(period.start).adds_tax else "税込"

    def per_kwh(price: PlanPrice) -> str:
        return f"1 kWhにつき {formats.unit_price(price.unit_price)}円（{tax}）"

    def label(price: PlanPrice) -> str:
        if price.starts_on == period.start:
            return f"{year}年度の料金単価"
        return f"{formats.japanese_date(price.starts_on)}から"

    before = _prices(plan, year - 1)
    return [
        blocks.paragraph(
            f"「{plan.name}」の{year}年度の料金単価を、次のとおりお知らせいたします。"
        ),
        blocks.key_values(
            *((label(price), per_kwh(price)) for price in prices),
            ("対象の期間", formats.japanese_period(period.start, period.last_day)),
            (f"{year - 1}年度（ご参考）", per_kwh(before[-1]) if before else ""),
        ),
        blocks.notes(
            "ご使用期間の初日が対象の期間に含まれる料金に適用します。",
            "この料金は、主契約の電気料金に加えてご請求します。お手続きの必要はございません。",
            plan.notice_clause and f"このお知らせは、{plan.notice_clause}に基づくものです。",
        ),
    ]
