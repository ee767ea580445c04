"""What a transfer file would hold, and what stands in its way."""

from dataclasses import dataclass
from datetime import date

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from hikaseki.certificates.models import BankAccount
from hikaseki.certificates.models.accounts import validate_bank_name
from hikaseki.certificates.queries._bank_directory import BranchListing, branch_listing
from hikaseki.certificates.queries.settlements import Balance, open_balances
from hikaseki.certificates.rules.zengin import LARGEST_TRANSFER_YEN
from hikaseki.contracts.models import Customer, Retailer
from hikaseki.core.bank_days import bank_day_on_or_before, is_bank_day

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


def payables(*, year: int) -> list[Payable]:
    return [
        Payable(balance, account_of(balance.customer), _payee_problem(balance))
        for balance in open_balances(year=year)
        if balance.yen > 0
    ]


def account_of(owner: Customer | Retailer) -> BankAccount | None:
    return getattr(owner, "bank_account", None)


def payer_problem(retailer: Retailer) -> str:
    account = account_of(retailer)
    if account and not account.originator_code:
        return _("The account has no originator code.")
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
