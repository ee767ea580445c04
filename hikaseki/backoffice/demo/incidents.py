"""What the demo's customers and staff do now and then, each on the day given."""

from datetime import date
from decimal import Decimal
from typing import Any

from hikaseki.backoffice.demo import company, customers
from hikaseki.billing.models import Payment
from hikaseki.billing.operations.readings import save_reading
from hikaseki.billing.queries.fees import fee_balances
from hikaseki.contracts.choices import RequestKind, RevisionGround
from hikaseki.contracts.models import (
    Application,
    ContractRequest,
    Customer,
    Plan,
    PriceOffer,
    PriceRevision,
)
from hikaseki.contracts.operations.applications import submit_application
from hikaseki.contracts.operations.requests import accept_request, submit_request
from hikaseki.contracts.operations.revisions import (
    agree_to_price,
    announce_revision,
    object_to_price,
)
from hikaseki.core._journal import changing
from hikaseki.core.periods import Month, fiscal_year_of


def ask_for_ratio(day: date, *, site: str, ratio: int) -> None:
    _ask(day, site, RequestKind.CHANGE, ratio=ratio, note="再エネ比率の目標を引き上げたため。")


def ask_to_cancel(day: date, *, site: str) -> None:
    _ask(day, site, RequestKind.CANCELLATION, note="移転のため。")


def _ask(day: date, site: str, kind: RequestKind, **details: Any) -> None:
    contract = customers.contract_at(site)
    submit_request(
        request=ContractRequest(contract=contract, kind=kind, requested_on=day, **details)
    )


def accept_requests(day: date) -> None:
    for request in ContractRequest.objects.filter(answered_on=None):
        accept_request(request=request, answered_on=day)


def apply_for_option(day: date) -> None:
    application = Application(
        customer=Customer.objects.get(name="見本印刷株式会社"),
        site=customers.register_site(customers.APPLICANT),
        plan=Plan.objects.get(code=customers.APPLICANT.plan),
        applied_on=day,
        wished_on=(Month.of(day) + 2).first_day,
        **customers.APPLICANT.terms,
    )
    submit_application(application=application)


def correct_reading(day: date, *, site: str) -> None:
    reading = customers.contract_at(site).site.readings.latest("last_day")
    reading.kwh += 1_250
    save_reading(reading=reading)


def revise_plan_price(day: date) -> None:
    Plan.objects.get(code=company.FOUNDATION).prices.create(
        starts_on=(Month.of(day) + 2).first_day, unit_price=Decimal("1.45")
    )


def propose_prices(day: date) -> None:
    revision = PriceRevision(
        plan=Plan.objects.get(code=company.VALUE),
        ground=RevisionGround.PROCUREMENT_COST,
        explanation="非化石証書の調達価格が上昇しているため、料金単価を改定させていただきます。",
        notified_on=day,
        starts_on=(Month.of(day) + 3).first_day,
        price_step=Decimal("0.11"),
    )
    announce_revision(revision=revision)


def reply_to_prices(day: date) -> None:
    agree_to_price(
        offer=PriceOffer.objects.get(contract__site__name="印西センター"), replied_on=day
    )
    object_to_price(
        offer=PriceOffer.objects.get(contract__site__name="仙台倉庫"),
        replied_on=day,
        note="予算が確定しているため、改定時期の見直しをお願いします。",
    )


def pay_fee(day: date, *, customer_name: str) -> None:
    year = fiscal_year_of(day) - 1
    customer = Customer.objects.get(name=customer_name)
    balance = fee_balances(plan_year=year, customer_ids=[customer.pk])[customer.pk]
    Payment.objects.create(customer=customer, plan_year=year, paid_on=day, yen=balance.unpaid_yen)


def mistype_reading(day: date, *, site: str) -> None:
    """Too small a slip to be implausible, and too large to be posted without an approver."""
    reading = customers.contract_at(site).site.readings.latest("last_day")
    reading.kwh += 100_000
    with changing(reason="検針票の再確認による訂正"):
        save_reading(reading=reading)
