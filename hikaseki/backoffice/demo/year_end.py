"""The demo's decisions after a year: allocating it, and paying for what fell short."""

from datetime import date

from hikaseki.certificates.models import BankAccount, Lot, TransferFile
from hikaseki.certificates.models.accounts import AccountType
from hikaseki.certificates.operations.allocation import allocate
from hikaseki.certificates.operations.stock import save_lot
from hikaseki.certificates.operations.transfers import mark_paid, release_transfers
from hikaseki.contracts.models import Customer, Retailer
from hikaseki.core.bank_days import bank_day_on_or_before
from hikaseki.notices.operations.shortfall import notify_shortfall, settle

_ACCOUNT_NAMES = {
    "見本精機株式会社": "ミホンセイキ（カ",
    "見本データセンター合同会社": "ミホンデータセンター（ド",
    "株式会社見本物流": "カ）ミホンブツリュウ",
    "学校法人見本学園": "ガク）ミホンガクエン",
}
_BRANCH = {
    "bank_code": "0000",
    "bank_name": "ミホン",
    "branch_code": "000",
    "branch_name": "ホンテン",
    "account_type": AccountType.ORDINARY,
}


def confirm_year(day: date) -> None:
    allocate(year=day.year - 1, as_of=day, confirm=True)


def fix_rights(day: date) -> None:
    for lot in Lot.objects.filter(year=day.year - 1, allocated_kwh__gt=0):
        lot.registry_reference, lot.rights_fixed_on = f"MIHON-{lot.pk:06}", day
        save_lot(lot=lot)


def admit_shortfall(day: date) -> None:
    notify_shortfall(year=day.year - 1, ground="procurement", as_of=day)


def settle_shortfall(day: date) -> None:
    BankAccount.objects.create(
        retailer=Retailer.objects.get(),
        number="0000100",
        holder_name="ミホンデンキ（カ",
        originator_code="0000000001",
        **_BRANCH,
    )
    for customer in Customer.objects.filter(name__in=_ACCOUNT_NAMES):
        BankAccount.objects.create(
            customer=customer,
            number=f"{customer.pk:07}",
            holder_name=_ACCOUNT_NAMES[customer.name],
            **_BRANCH,
        )
    settle(year=day.year - 1, as_of=day)


def send_transfers(day: date) -> None:
    pay_date = bank_day_on_or_before(date(day.year, 8, 27))
    release_transfers(year=day.year - 1, pay_date=pay_date, as_of=day)


def record_transfers(day: date) -> None:
    for file in TransferFile.objects.all():
        mark_paid(file=file, as_of=day)
