"""What a transfer file would hold, and what stands in its way."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db.models import OuterRef, Subquery
from django.utils.translation import gettext as _

from hikaseki.certificates.models import BankAccount, TransferFile
from hikaseki.certificates.models.accounts import validate_bank_name
from hikaseki.certificates.queries._bank_directory import BranchListing, branch_listing
from hikaseki.certificates.queries.settlements import Balance, open_balances, stale_customers
from hikaseki.certificates.queries.shortfalls import CHUNK
from hikaseki.certificates.rules.zengin import LARGEST_TRANSFER_YEN
from hikaseki.contracts.models import Customer, Retailer
from hikaseki.core import clock
from hikaseki.core._four_eyes import is_own_work
from hikaseki.core.bank_days import bank_day_on_or_before, is_bank_day
from hikaseki.core.bulk import chunked

# The file gives only the month and day, so a date far ahead is more likely a mistyped year.
MOST_DAYS_AHEAD = 180


@dataclass(frozen=True)
class Payable:
    balance: Balance
    account: BankAccount | None
    # Why it cannot go into a file, or empty.
    problem: str

    @property
    def listing(self) -> BranchListing | None:
        return branch_listing(self.account) if self.account else None


def payables(*, year: int, as_of: date | None = None, user: Any = None) -> list[Payable]:
    """What is unpaid, each with what keeps `user` from releasing it."""
    balances = [balance for balance in open_balances(year=year) if balance.yen > 0]
    barred = bars_to_paying(balances, year=year, as_of=as_of or clock.today(), user=user)
    return [
        Payable(row, account_of(row.customer), barred.get(row._parties) or _payee_problem(row))
        for row in balances
    ]


def bars_to_paying(
    balances: Sequence[Balance], *, year: int, as_of: date, user: Any
) -> dict[tuple[int, int], str]:
    """By retailer and customer id, why no money may go, in a file or outside one."""
    barred = {}
    for chunk in chunked(balances, CHUNK) if settings.HIKASEKI_FOUR_EYES else ():
        accounts = {row.customer.pk: account_of(row.customer) for row in chunk}
        authors = _authors([account for account in accounts.values() if account])
        for row in chunk:
            account = accounts[row.customer.pk]
            if any(is_own_work(author_id=s.settled_by_id, approver=user) for s in row.settlements):
                barred[row._parties] = _("You settled it, so someone else must release it.")
            elif account and (problem := _second_person_problem(account, authors, user)):
                barred[row._parties] = problem
    customer_ids = {row.customer.pk for row in balances}
    return barred | stale_customers(year=year, customer_ids=customer_ids, as_of=as_of)


def file_problems(*, file: TransferFile, as_of: date) -> list[str]:
    """Why a released file must not go to the bank after all."""
    if not file.content:
        return [_("Its content was erased, because the encryption key was lost.")]
    customer_ids = set(file.payments.values_list("customer", flat=True))
    overpaid = {
        row._parties: _("%(customer)s is now owed less than this file pays.")
        % {"customer": row.customer}
        for row in open_balances(year=file.year)
        if row.yen < 0 and row.retailer.pk == file.retailer_id and row.customer.pk in customer_ids
    }
    stale = stale_customers(year=file.year, customer_ids=customer_ids, as_of=as_of)
    problems = overpaid | stale
    return [text for (payer, _payee), text in problems.items() if payer == file.retailer_id]


def account_of(owner: Customer | Retailer) -> BankAccount | None:
    return getattr(owner, "bank_account", None)


def payer_problem(retailer: Retailer, user: Any = None) -> str:
    account = account_of(retailer)
    if account and not account.originator_code:
        return _("The account has no originator code.")
    if account and (problem := _second_person_problem(account, _authors([account]), user)):
        return problem
    return _account_problem(account)


def pay_date_problem(*, pay_date: date, as_of: date) -> str:
    if not is_bank_day(pay_date):
        return _("Banks are closed on %(day)s. The last bank day before it is %(earlier)s.") % {
            "day": pay_date,
            "earlier": bank_day_on_or_before(pay_date),
        }
    if not 0 <= (pay_date - as_of).days <= MOST_DAYS_AHEAD:
        return _("The transfer date must be within %(days)s days from today, %(today)s.") % {
            "days": MOST_DAYS_AHEAD,
            "today": as_of,
        }
    return ""


def _authors(accounts: Sequence[BankAccount]) -> dict[int, int | None]:
    """Who entered or last changed each account."""
    versions = BankAccount.history.filter(id=OuterRef("pk")).values("history_user")
    stored = BankAccount.objects.filter(pk__in=[account.pk for account in accounts])
    return dict(stored.values_list("pk", Subquery(versions[:1])))


def _second_person_problem(account: BankAccount, authors: dict[int, int | None], user: Any) -> str:
    if account.awaits_approval:
        return _("The account is new or changed, and waits for a second person's approval.")
    if is_own_work(author_id=authors.get(account.pk), approver=user):
        return _("You entered or last changed the account, so someone else must release it.")
    return ""


def _payee_problem(balance: Balance) -> str:
    if balance.yen > LARGEST_TRANSFER_YEN:
        return _("The amount is more than a transfer file can hold.")
    return _account_problem(account_of(balance.customer))


def _account_problem(account: BankAccount | None) -> str:
    if account is None:
        return _("No bank account is registered.")
    try:
        account.clean()
        for name in (account.holder_name, account.bank_name, account.branch_name):
            validate_bank_name(name)
    except ValidationError as error:
        return error.messages[0]
    return ""
