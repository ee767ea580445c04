"""単価改定: a negotiated revision, or the plan's own monthly revision of its price or fee."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import groupby, pairwise, zip_longest
from typing import Any

from django.db.models import Count, Q, QuerySet

from hikaseki.billing.models import Charge
from hikaseki.billing.rules.rates import RateKind
from hikaseki.contracts.choices import RevisionGround
from hikaseki.contracts.models import CertificateFee, Plan, PlanPrice, PriceOffer, PriceRevision
from hikaseki.contracts.rules._price_rules import PRICE_RULES
from hikaseki.contracts.rules.statuses import OfferStatus
from hikaseki.contracts.rules.timing import NEWS_LASTS
from hikaseki.core import formats
from hikaseki.core._dated import change_days
from hikaseki.core.formats import japanese_date
from hikaseki.core.periods import fiscal_year_of
from hikaseki.notices.kinds.base import Draft, Owed
from hikaseki.notices.kinds.lifecycle import wording
from hikaseki.notices.kinds.lifecycle._corrected_figures import FigureEdits
from hikaseki.notices.kinds.lifecycle.groups import CombinedSource, FlaggedSource, id_in
from hikaseki.notices.kinds.lifecycle.plan_wide import (
    Announcement,
    PlanWideSource,
    still_running,
    without_repeats,
)
from hikaseki.notices.models import Notice, NoticeKind
from hikaseki.notices.rules import blocks
from hikaseki.notices.rules.blocks import Block, TableColumn, callout, heading, notes, paragraph

_GROUNDS: dict[str, str] = {
    RevisionGround.TRADING_RULES: "日本卸電力取引所の非化石価値取引規程が改定されたため",
    RevisionGround.PRICE_LIMITS: "日本卸電力取引所の非化石価値取引の価格制限が変更されたため",
    RevisionGround.PROCUREMENT_COST: "非化石証書の調達費用などが変動したため",
}
_COLUMNS = [
    TableColumn("契約番号", 0),
    TableColumn("需要場所"),
    TableColumn("現行（円/kWh）", 0, numeric=True),
    TableColumn("改定後（円/kWh）", 0, numeric=True),
]


class NegotiatedRevisions(FlaggedSource):
    """One letter per customer, listing its contracts."""

    kind = NoticeKind.PRICE_REVISION
    subject_column = "contract__customer"

    def records(self, key: str) -> QuerySet[PriceOffer]:
        return PriceOffer.objects.filter(revision=id_in(key))

    def owed(self, *, as_of: date) -> Iterator[Owed]:
        offers = PriceOffer.objects.filter(awaits_notice=True).values_list("revision")
        waiting = dict(offers.annotate(customers=Count("contract__customer", distinct=True)))
        revisions = PriceRevision.objects.select_related("plan")
        recent = revisions.filter(notified_on__gte=as_of - NEWS_LASTS)
        for revision in recent | revisions.filter(pk__in=waiting):
            yield Owed(
                key=f"revision:{revision.pk}",
                plan=revision.plan,
                due_on=revision.notified_on,
                opens_on=revision.notified_on,
                is_done=revision.pk not in waiting,
                count=waiting.get(revision.pk),
            )

    def drafts(self, *, key: str, ids: Sequence[int], as_of: date) -> Iterator[Draft]:
        revision = PriceRevision.objects.select_related("plan").get(pk=id_in(key))
        offers = (
            self.chunk(key, ids)
            .select_related("contract__site", "contract__customer")
            .order_by("contract__customer", "contract__number")
        )
        issued = Notice.objects.filter(kind=self.kind, subject__in=[f"{key}:{pk}" for pk in ids])
        told = set(issued.values_list("customer", flat=True))
        for customer, own in groupby(offers, lambda offer: offer.contract.customer):
            standing = [offer for offer in own if offer.status != OfferStatus.RETRACTED]
            if standing or customer.pk in told:
                draft = Draft(
                    kind=self.kind,
                    subject=f"{key}:{customer.pk}",
                    plan=revision.plan,
                    year=fiscal_year_of(revision.starts_on),
                    title="料金単価改定のご通知" if standing else "料金単価改定の撤回について",
                    blocks=_offer(revision, standing) if standing else _retraction(revision),
                    customer=customer,
                    in_writing=revision.plan.notifies_in_writing,
                )
                if standing:
                    draft = wording._reworded(draft, _offer(revision, standing, "お客さまポータル"))
                yield draft


class PlanPriceRevisions(PlanWideSource):
    kind, name, model = NoticeKind.PRICE_REVISION, "price", PlanPrice
    rate_kind = RateKind.PRICE
    states_prices = True

    def standing(self) -> list[tuple[int, int]]:
        return _changes(PlanPrice.objects.all(), "unit_price")

    def announcements(self, *, since: date) -> Iterator[Announcement]:
        prices = PlanPrice.objects.filter(plan__price_basis__in=PRICE_RULES)
        for old, new in _revisions(prices, "unit_price", since):
            plan, start = new.plan.on(new.starts_on), new.starts_on
            if not plan.price_rule.is_revised_by_cycle:
                continue
            revised = f"{formats.unit_price(new.unit_price)} 円/kWh"
            same_rules = start not in change_days(plan.later_changes)
            tax = "税抜" if plan.adds_tax else "税込"
            yield Announcement(
                row_id=new.pk,
                plan=plan,
                effective_on=start,
                title="オプション料金改定のお知らせ",
                audience=still_running(plan, start).filter(price_is_fixed=False),
                lasting_words=(japanese_date(start) + "付で", f'"{revised}"'),
                raises=_priced_from(new) if new.unit_price > old.unit_price else None,
                blocks=[
                    _lead(new, "オプション料金の単価"),
                    blocks.figures(
                        (f"現行（{tax}）", f"{formats.unit_price(old.unit_price)} 円/kWh"),
                        (f"改定後（{tax}）", revised),
                    ),
                    callout(
                        f"{start.year}年{start.month}月の検針日以降にご使用になる電気の料金から、"
                        "改定後の単価を適用します。"
                    ),
                    notes(
                        "単価以外の算定方法に変更はありません。" if same_rules else "",
                        wording.basis(plan.revision_clause),
                    ),
                ],
            )
        for each in _corrections(prices, "unit_price", since, _priced_from, _price_words):
            if each.plan.price_rule.is_revised_by_cycle:
                yield replace(each, audience=each.audience.filter(price_is_fixed=False))


class FeeRevisions(PlanWideSource):
    kind, name, model = NoticeKind.PRICE_REVISION, "fee", CertificateFee
    rate_kind = RateKind.CERTIFICATE_FEE
    states_prices = True

    def standing(self) -> list[tuple[int, int]]:
        return _changes(CertificateFee.objects.all(), "yen")

    def announcements(self, *, since: date) -> Iterator[Announcement]:
        for old, new in _revisions(CertificateFee.objects.all(), "yen", since):
            if not new.plan.on(new.starts_on).charges_certificate_fee:
                continue
            revised = f"{formats.number(new.yen)} 円"
            yield Announcement(
                row_id=new.pk,
                plan=new.plan,
                effective_on=new.starts_on,
                title="残高証明書の発行手数料改定のお知らせ",
                audience=still_running(new.plan, new.starts_on),
                lasting_words=(japanese_date(new.starts_on) + "付で", f'"{revised}"'),
                raises=_fees_from(new) if new.yen > old.yen else None,
                blocks=[
                    _lead(new, "残高証明書の発行手数料"),
                    blocks.figures(
                        ("現行（1通あたり・税抜）", f"{formats.number(old.yen)} 円"),
                        ("改定後（1通あたり・税抜）", revised),
                    ),
                    callout(
                        f"{japanese_date(new.starts_on)}以降にお支払いいただく分から、"
                        "改定後の手数料を適用します。"
                    ),
                    notes(wording.basis(new.plan.revision_clause)),
                ],
            )
        yield from _corrections(CertificateFee.objects.all(), "yen", since, _fees_from, _fee_words)


class PriceRevisions(CombinedSource):
    kind = NoticeKind.PRICE_REVISION
    parts = {
        "revision": NegotiatedRevisions(),
        "price": PlanPriceRevisions(),
        "fee": FeeRevisions(),
    }


def _revisions(rows: QuerySet[Any], figure: str, since: date) -> Iterator[tuple[Any, Any]]:
    """Each recent row that changes its plan's figure, after the row that it follows."""
    for old, new in pairwise(rows.select_related("plan").order_by("plan", "starts_on")):
        is_change = old.plan_id == new.plan_id and getattr(old, figure) != getattr(new, figure)
        if is_change and new.starts_on >= since:
            yield old, new


def _priced_from(price: PlanPrice) -> Q:
    return Q(kind=Charge.Kind.OPTION, cycle__gte=price.starts_on)


def _fees_from(fee: CertificateFee) -> Q:
    first_day = fee.starts_on - timedelta(fee.plan.retailer.payment_days)
    return Q(kind=Charge.Kind.CERTIFICATE_FEE, read_on__gte=first_day)


def _price_words(plan: Plan, price: Any) -> tuple[str, str]:
    tax = "税抜" if plan.adds_tax else "税込"
    return "オプション料金の単価", f"{formats.unit_price(price)} 円/kWh（{tax}）"


def _fee_words(plan: Plan, yen: int) -> tuple[str, str]:
    return "残高証明書の発行手数料", f"{formats.number(yen)} 円（1通あたり・税抜）"


def _corrections(
    rows: QuerySet[Any],
    figure: str,
    since: date,
    charges_from: Callable[[Any], Q],
    words: Callable[[Plan, Any], tuple[str, str]],
) -> Iterator[Announcement]:
    """Each row edited since it was billed. Where it is also a revision, that letter comes first."""
    if not (edits := FigureEdits(rows.model, figure)):
        return
    ordered = without_repeats(
        rows.select_related("plan__retailer").order_by("plan", "starts_on"), "plan_id", figure
    )
    for row, following in zip_longest(ordered, ordered[1:]):
        charges = charges_from(row)
        if following and following.plan_id == row.plan_id:
            charges &= ~charges_from(following)
        if row.starts_on < since or not (edit := edits.since_billed(row, charges)):
            continue
        plan, correct = row.plan.on(row.starts_on), getattr(row, figure)
        what, stated = words(plan, correct)
        lead = (
            f"「{plan.name}」の{what}（{japanese_date(row.starts_on)}から適用）を訂正いたします。"
        )
        billed = words(plan, edit.as_billed)[1] if edit.as_billed != correct else ""
        yield Announcement(
            row_id=row.pk,
            plan=plan,
            effective_on=row.starts_on,
            title=f"{what}の訂正のお知らせ",
            audience=still_running(plan, row.starts_on),
            lasting_words=(f'"訂正後", "{stated}"',),
            raises=charges if correct > edit.as_billed else None,
            corrected_at=edit.corrected_at,
            blocks=[
                paragraph(lead),
                blocks.key_values(("当初のご請求", billed), ("訂正後", stated)),
            ],
        )


def _changes(rows: QuerySet[Any], figure: str) -> list[tuple[int, int]]:
    changes = without_repeats(rows.order_by("plan", "starts_on"), "plan_id", figure)
    return [(row.pk, row.plan_id) for row in changes]


def _lead(row: PlanPrice | CertificateFee, what: str) -> Block:
    day = japanese_date(row.starts_on)
    return paragraph(f"「{row.plan.name}」の{what}を、{day}付で次のとおり改定いたします。")


def _offer(
    revision: PriceRevision, offers: list[PriceOffer], portal: str = "お客さまページ"
) -> list[Block]:
    """The default `portal` is never printed: it is the word in issued letters' fingerprints."""
    plan = revision.plan.on(revision.starts_on)
    start, due = japanese_date(revision.starts_on), japanese_date(revision.agreement_due_on)
    price = formats.unit_price
    rows = [
        (o.contract.number, o.contract.site_name, price(o.old_price), price(o.new_price))
        for o in offers
    ]
    return [
        paragraph(
            f"「{plan.name}」の料金単価を次のとおり改定させていただきたく、ご通知いたします。"
        ),
        blocks.key_values(
            ("適用開始予定日", start),
            ("合意の期限", due),
            ("改定の理由", _GROUNDS[revision.ground]),
        ),
        *([paragraph(revision.explanation)] if revision.explanation else []),
        blocks.table(_COLUMNS, rows),
        callout(
            f"{due}までに、ご同意いただけるかどうかを、当社までお知らせください。"
            f"{portal}からもご回答いただけます。"
        ),
        heading("合意に至らない場合"),
        paragraph(
            "お客さま・当社のどちらからでも、通常の予告期間によらず、この契約を解約できます。"
            f"適用開始予定日の前日までのお申出により、{start}から適用を取りやめます。"
        ),
        paragraph(
            "ご回答がない場合や、異議のお申出があっても解約とならない場合は、"
            f"{start}から改定後の単価を適用します。"
        ),
        notes(
            f"単価は{'税抜' if plan.adds_tax else '税込'}です。",
            wording.basis(plan.revision_clause),
        ),
    ]


def _retraction(revision: PriceRevision) -> list[Block]:
    return [
        paragraph(
            f"{japanese_date(revision.starts_on)}から予定していた「{revision.plan.name}」の"
            "料金単価の改定は、撤回いたします。この改定による単価の変更はありません。"
        )
    ]
