"""A short year for tests, worked through the real operations."""

from hikaseki.certificates.models import BankAccount
from hikaseki.certificates.operations.transfers import release_transfers
from hikaseki.contracts.models import Retailer
from hikaseki.notices.operations import shortfall
from tests.support.billing import add_cycles, bill
from tests.support.book import day, make_contract
from tests.support.certificates import allocate, make_lot


def add_account(number="1234567", **fields):
    """Give a `customer` or a `retailer`."""
    usual = {"bank_code": "0001", "branch_code": "002", "holder_name": "カ）ミホン"}
    return BankAccount.objects.create(number=number, **{**usual, **fields})


def add_payer(code="ntt-ae", **fields):
    retailer = Retailer.objects.get(code=code)
    return add_account("0000099", retailer=retailer, **{"originator_code": "0000012345", **fields})


def used(kwh, plan="ntt-ae-value", **fields):
    """A contract that used this much in April 2025, at 1.15 yen unless given another price."""
    contract = make_contract(plan, **fields)
    add_cycles(contract, "2025-04", [kwh])
    return contract


def allocate_with(lot_kwh, as_of="2026-06-10"):
    """Bills what is due, adds a lot and confirms the year."""
    bill(as_of[:7])
    if lot_kwh:
        make_lot("ennet", lot_kwh)
    return allocate(2025, as_of=as_of, holder="ennet")


def notify(*contracts, ground="procurement", as_of="2026-06-11", **options):
    numbers = [contract.number for contract in contracts]
    return shortfall.notify_shortfall(
        year=2025, ground=ground, as_of=day(as_of), numbers=numbers, **options
    )


def settle(as_of="2026-06-12"):
    return shortfall.settle(year=2025, as_of=day(as_of))


def release(pay_date="2026-08-31", as_of="2026-08-20", **options):
    return release_transfers(year=2025, pay_date=day(pay_date), as_of=day(as_of), **options)


def settled_contract():
    """Short by 400 of 1,000 kWh at 1.15 + 0.1 yen, so 500 yen are ready to be transferred."""
    contract = used(1000)
    add_account(customer=contract.customer)
    add_payer()
    allocate_with(600)
    notify()
    settle()
    return contract
