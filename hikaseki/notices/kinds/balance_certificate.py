"""残高証明書: a statement of a customer's tracked certificates, once its fee is paid."""

from collections.abc import Iterator, Sequence
from datetime import date

from django.db.models import Exists, OuterRef
from django.urls import reverse
from django.utils.translation import gettext as _

from hikaseki.billing.models import Payment
from hikaseki.billing.queries._go_live import go_live_by_plan
from hikaseki.billing.queries.fees import fee_balances
from hikaseki.billing.rules.fees import fee_decided_on
from hikaseki.contracts.models import Contract, Customer, Plan
from hikaseki.contracts.rules.vocabulary import YearRule
from hikaseki.notices.kinds.base import Draft, NoticeSource, Owed
from hikaseki.notices.kinds.yearly import PlanYear
from hikaseki.notices.models import Notice, NoticeKind, WaitingSubject
from hikaseki.notices.queries._going_live import owed_here
from hikaseki.notices.queries.coverage import years_to_report
from hikaseki.notices.rules.yearly import balance_certificate

_CHUNK = 1000
_CORRECTIONS = ":corrections"
# A claim to the fee lapses after five years, so older years are no longer watched.
YEARS_WATCHED = 6


class BalanceCertificates(NoticeSource):
    """First issues follow payments and corrections follow the allocation, so each has a group."""

    kind = NoticeKind.BALANCE_CERTIFICATE
    subject_model = Customer
    can_wait = True

    def owed(self, *, as_of: date) -> Iterator[Owed]:
        for plan in Plan.objects.filter(owes_balance_certificate=True):
            for year, allocation in years_to_report(plan=plan, as_of=as_of).items():
                group = PlanYear(self.kind, plan, year, allocation)
                opens_on, due_on = date(year + 1, 6, 1), _due_on(year)
                if allocation is None:
                    yield group.awaiting_allocation(opens_on=opens_on, due_on=due_on, as_of=as_of)
                    continue
                if year >= as_of.year - YEARS_WATCHED:
                    yield _first_issues(group, opens_on, due_on, as_of)
                if allocation.previous_id and group.notices().exists():
                    yield Owed(
                        key=group.key + _CORRECTIONS,
                        plan=plan,
                        year=year,
                        detail=_("corrections"),
                        due_on=max(due_on, allocation.confirmed_on or due_on),
                        basis=f"allocation {allocation.pk}",
                    )

    def subjects(self, *, key: str, as_of: date) -> list[int]:
        group = PlanYear.of(self.kind, key)
        if key.endswith(_CORRECTIONS):
            return sorted(set(group.notices().values_list("customer_id", flat=True)))
        return _paid(group, _lacking(group), as_of)

    def subjects_for(self, *, key: str, customer: Customer, as_of: date) -> list[int]:
        return [customer.pk] if PlanYear.of(self.kind, key).concerns(customer) else []

    def drafts(self, *, key: str, ids: Sequence[int], as_of: date) -> Iterator[Draft]:
        group = PlanYear.of(self.kind, key)
        if not key.endswith(_CORRECTIONS):
            # A payment may have been withdrawn since they were queued.
            told = group.notices().filter(customer__in=ids).values_list("customer", flat=True)
            ids = sorted({*_paid(group, ids, as_of), *told})
        drafts = group.drafts(ids, title=_title(group.year), content=balance_certificate)
        return group.checked(drafts, due_on=_due_on(group.year), as_of=as_of, even_if_empty=True)


def _title(year: int) -> str:
    return f"{year}年度 トラッキング付非化石証書 残高証明書"


def _due_on(year: int) -> date:
    return date(year + 1, 6, 30)


def _first_issues(group: PlanYear, opens_on: date, due_on: date, as_of: date) -> Owed:
    lacking = _lacking(group)
    paid = _paid(group, lacking, as_of)
    is_withheld = bool(lacking) and not paid
    return Owed(
        key=group.key,
        plan=group.plan,
        year=group.year,
        opens_on=opens_on,
        due_on=due_on,
        blocked_by=_("Withheld until the issuing fee is paid.") if is_withheld else "",
        is_done=not lacking,
        count=len(paid or lacking) or None,
        link=reverse("admin:notices_withheld") if is_withheld else "",
    )


def _lacking(group: PlanYear) -> list[int]:
    """Customers with no certificate issued or waiting. One who paid gets it even with no kWh."""
    waiting = WaitingSubject.objects.filter(kind=group.kind, key=group.key).values("subject_id")
    issued = Notice.objects.filter(
        customer=OuterRef("customer"), kind=group.kind, year=group.year, plan=group.plan
    )
    on_plan = Contract.objects.filter(customer=OuterRef("customer"), plan=group.plan, is_void=False)
    payments = Payment.objects.filter(Exists(on_plan), plan_year=group.year)
    return sorted(
        {
            customer_id
            for rows in (group.coverages(), payments)
            for customer_id in rows.filter(~Exists(issued))
            .exclude(customer__in=waiting)
            .values_list("customer_id", flat=True)
        }
    )


def _paid(group: PlanYear, customer_ids: Sequence[int], as_of: date) -> list[int]:
    fee_day = fee_decided_on(YearRule(group.plan.year_rule), group.year)
    if not group.plan.on(fee_day).charges_certificate_fee:
        return list(customer_ids)
    may_be_migrated = go_live_by_plan().get(group.plan.pk, date.min) > fee_day
    if customer_ids and not (may_be_migrated or group.plan.certificate_fees.filter(yen=0).exists()):
        # Most of those who wait have paid nothing, and need no balance worked out.
        payments = Payment.objects.filter(plan_year=group.year, paid_on__lte=as_of)
        if len(customer_ids) <= _CHUNK:
            payments = payments.filter(customer_id__in=customer_ids)
        payers = set(payments.values_list("customer_id", flat=True))
        customer_ids = [each for each in customer_ids if each in payers]
    if not customer_ids:
        return []
    # For many, one pass over the year's fees is quicker than looking each up.
    only = customer_ids if len(customer_ids) <= _CHUNK else None
    balances = fee_balances(plan_year=group.year, customer_ids=only, paid_by=as_of)
    return sorted(each for each in customer_ids if each in balances and balances[each].is_paid)


def withheld(*, as_of: date) -> Iterator[tuple[PlanYear, list[int]]]:
    """The customers whose certificate waits for its fee, by plan and year."""
    for owed in owed_here(BalanceCertificates().owed(as_of=as_of)):
        group = PlanYear.of(BalanceCertificates.kind, owed.key)
        if group.allocation and owed.key == group.key:
            lacking = _lacking(group)
            if unpaid := sorted(set(lacking) - set(_paid(group, lacking, as_of))):
                yield group, unpaid
