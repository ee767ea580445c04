"""What may be asked of a contract, and when it would take effect."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from django.utils.translation import gettext as _

from hikaseki.contracts import validation
from hikaseki.contracts.choices import Party, RequestKind
from hikaseki.contracts.models import Contract, Plan, PriceOffer
from hikaseki.contracts.rules.statuses import OPEN_OFFERS, OfferStatus
from hikaseki.contracts.rules.timing import NoticePeriod, Window
from hikaseki.core.errors import Refusal
from hikaseki.core.periods import EARLIEST_YEAR, LATEST_YEAR, ONE_DAY


@dataclass(frozen=True)
class Quote:
    effective_on: date
    clause: str
    answer_due_on: date | None = None
    needs_acceptance: bool = False
    # The price revision that frees a cancellation from its notice period.
    offer: PriceOffer | None = None

    @property
    def last_day(self) -> date:
        return self.effective_on - ONE_DAY


def request_kinds(*, contract: Contract, as_of: date) -> list[RequestKind]:
    if contract.is_void or as_of >= contract.period.end:
        return []
    return [kind for kind in RequestKind if not kind_problem(contract.plan, kind)]


def successor_plans(*, contract: Contract) -> list[Plan]:
    """The retailer's other plans that the contract's site could move to."""
    others = Plan.objects.filter(retailer=contract.plan.retailer_id).exclude(pk=contract.plan_id)
    return [plan for plan in others if not successor_problem(contract, plan)]


def quote_request(
    *,
    contract: Contract,
    kind: str,
    requested_on: date,
    requested_by: str = Party.CUSTOMER,
    received_on: date | None = None,
    wished_on: date | None = None,
    offers: Iterable[PriceOffer] | None = None,
) -> Quote:
    """The dates that the request would get. `offers`, from `unagreed_offers`, saves a query."""
    plan = contract.plan
    if problem := kind_problem(plan, kind) or date_problem(requested_on, received_on, wished_on):
        raise Refusal(problem)
    if kind == RequestKind.NON_RENEWAL:
        end = contract.term_calendar.end_by_non_renewal(
            requested_on=requested_on,
            notice_days=plan.non_renewal_notice_days or 0,
            wished_on=wished_on,
        )
        return Quote(end, plan.term_clause)
    effective_on = _notice_period(contract, kind, requested_by).effective_on(
        requested_on=requested_on,
        metering_day=contract.site.metering_days,
        wished_on=max(wished_on or date.min, contract.first_day + ONE_DAY),
    )
    if kind == RequestKind.CHANGE:
        answer_due_on = None
        if plan.answer_days is not None:
            answer_due_on = (received_on or requested_on) + timedelta(days=plan.answer_days)
        return Quote(effective_on, plan.change_clause, answer_due_on, needs_acceptance=True)
    for offer in unagreed_offers([contract.pk])[contract.pk] if offers is None else offers:
        start = offer.revision.starts_on
        in_time = offer.revision.notified_on <= requested_on < start
        if in_time and (wished_on or start) <= start <= effective_on:
            return Quote(start, plan.revision_clause, offer=offer)
    return Quote(effective_on, plan.cancellation_clause)


def unagreed_offers(contract_ids: Collection[int]) -> dict[int, list[PriceOffer]]:
    offers = PriceOffer.objects.filter(
        contract__in=contract_ids, status__in=(*OPEN_OFFERS, OfferStatus.APPLIED)
    )
    by_contract = defaultdict(list)
    for offer in offers.select_related("revision").order_by("revision__starts_on"):
        by_contract[offer.contract_id].append(offer)
    return by_contract


def kind_problem(plan: Plan, kind: str) -> str:
    if kind == RequestKind.CHANGE and plan.change_notice_days is None:
        return _("%(plan)s has no terms that a request can change.") % {"plan": plan}
    if kind == RequestKind.NON_RENEWAL and plan.non_renewal_notice_days is None:
        return _("%(plan)s always renews with the main contract. To end it, cancel it.") % {
            "plan": plan
        }
    return ""


def successor_problem(contract: Contract, plan: Plan) -> str:
    if plan.pk == contract.plan_id:
        return _("The contract is already on %(plan)s.") % {"plan": plan}
    if plan.retailer_id != contract.plan.retailer_id:
        return _("%(plan)s is another retailer's plan.") % {"plan": plan}
    if plan.closed_problem:
        return plan.closed_problem
    bars = validation.eligibility_problems(
        plan=plan, site=contract.site, main_plan=contract.main_plan
    )
    return " ".join(bars.values())


def date_problem(*days: date | None) -> str:
    for day in days:
        if day and not EARLIEST_YEAR <= day.year <= LATEST_YEAR:
            return _("Check the year of %(day)s.") % {"day": day}
    return ""


def _notice_period(contract: Contract, kind: str, requested_by: str) -> NoticePeriod:
    plan = contract.plan
    by_retailer = requested_by == Party.RETAILER
    window = Window.ANY_MONTH if by_retailer else Window(plan.request_window)
    if kind == RequestKind.CHANGE:
        agreed, usual = contract.change_notice_days, plan.change_notice_days or 0
    else:
        agreed, usual = contract.cancellation_notice_days, plan.cancellation_notice_days
        if by_retailer and agreed is None and plan.termination_notice_months is not None:
            return NoticePeriod(months=plan.termination_notice_months)
    return NoticePeriod(days=usual if agreed is None else agreed, window=window)
