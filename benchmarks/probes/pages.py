"""Every staff list, a record from each, the staff's own pages, and the portal."""

import statistics
from collections.abc import Iterator
from datetime import date

from django.contrib import admin
from django.contrib.auth.models import User
from django.test import Client
from django.urls import reverse

from benchmarks.book import YEAR
from benchmarks.probes.timing import load_milliseconds, settle
from hikaseki.backoffice.navigation import SECTIONS, Page
from hikaseki.billing.models import Charge, Payment
from hikaseki.billing.queries.fees import fee_balances
from hikaseki.certificates.operations.upkeep import follow_billing
from hikaseki.contracts.models import Contract
from hikaseki.core import clock
from hikaseki.core.admin.columns import admin_url
from hikaseki.core.history import insert_with_history
from hikaseki.notices.models import Notice
from hikaseki.portal.operations.access import grant_access

_REPEATS = 5


def milliseconds() -> dict[str, list[float]]:
    """By page: its first load, and the median of those that follow."""
    # The sweep does this within minutes of each run.
    follow_billing(as_of=clock.today())
    _pay_most_fees()
    notice = Notice.objects.filter(customer__isnull=False).latest("pk")
    contract = Contract.objects.get(customer=notice.customer_id)
    staff, _ = User.objects.get_or_create(username="staff", is_staff=True, is_superuser=True)
    customer, _ = User.objects.get_or_create(username="customer")
    grant_access(user=customer, customer=contract.customer)
    timings = {}
    for user, pages in ((staff, _staff_pages(contract)), (customer, _portal(contract, notice))):
        client = Client(SERVER_NAME="localhost")
        client.force_login(user)
        client.get(reverse("account_change_password"))
        for name, url in pages:
            first, *later = (load_milliseconds(client, url) for _ in range(_REPEATS + 1))
            timings[name] = [first, statistics.median(later)]
    return timings


def _pay_most_fees() -> None:
    """Nine in ten, so that both the payments and the unpaid fees grow with the book."""
    unpaid = [each for each in fee_balances(plan_year=YEAR).items() if not each[1].is_paid]
    if not unpaid:
        raise SystemExit("No fee was billed, so the list of payments would be empty")
    paid_on = date(YEAR + 1, 5, 29)
    payments = [
        Payment(customer_id=customer_id, plan_year=YEAR, paid_on=paid_on, yen=balance.unpaid_yen)
        for position, (customer_id, balance) in enumerate(unpaid)
        if position % 10
    ]
    insert_with_history(payments, user=None)
    settle()


def _staff_pages(contract: Contract) -> Iterator[tuple[str, str]]:
    for section in SECTIONS:
        for task in section.entries:
            for page in getattr(task, "tabs", ()) or [task]:
                if isinstance(page, Page):
                    yield page.url_name, reverse(f"admin:{page.url_name}")
    for model in admin.site._registry:
        name = f"{model._meta.app_label}_{model._meta.model_name}"
        yield f"{name} list", reverse(f"admin:{name}_changelist")
        if row := model._default_manager.order_by("-pk").first():
            yield f"{name} record", admin_url(row)
    for name in ("position", "year_end_close"):
        yield f"{name} of the closed year", f"{reverse(f'admin:{name}')}?year={YEAR}"
    sought = {
        "number": contract.number,
        "supply point": contract.site.supply_point,
        "name": contract.customer.name,
        # The name above begins more names in a larger book. These find as many rows in any.
        "a name that one has": Contract.objects.latest("number").customer.name,
        "part of every name": contract.customer.name[:2],
        "a name that nobody has": "該当なし",
    }
    for name, text in sought.items():
        yield f"search by {name}", f"{reverse('admin:find')}?q={text}"


def _portal(contract: Contract, notice: Notice) -> Iterator[tuple[str, str]]:
    charge = Charge.objects.filter(contract=contract).latest("first_day")
    pages: dict[str, list[object]] = {
        **{name: [] for name in ("home", "usage", "contracts", "sources", "notices", "offers")},
        "contract": [contract.pk],
        "charge": [charge.pk],
        "statement": [f"{charge.run.month:%Y-%m}"],
        "notice": [notice.number],
        "verify": [notice.token],
        "plan": ["ntt-ae-value"],
    }
    for name, arguments in pages.items():
        yield f"portal {name}", reverse(f"portal:{name}", args=arguments)
