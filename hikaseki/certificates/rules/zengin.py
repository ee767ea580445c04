"""The Zengin bulk transfer file (全銀 総合振込): records of 120 bytes in single-byte Shift_JIS."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from hikaseki.certificates.rules.bank_names import bank_name, barred_from_office_name, shortened

RECORD_BYTES = 120
LARGEST_TRANSFER_YEN = 10**10 - 1
LARGEST_TOTAL_YEN = 10**12 - 1
MOST_TRANSFERS = 10**6 - 1
# 普通, 当座 and その他: a 貯蓄 account can only be paid into.
PAYER_ACCOUNT_TYPES = (1, 2, 9)

_ENCODING = "shift_jis"
_BULK_TRANSFER = "21"
_JIS_CODES = "0"
_NO_CLEARING_HOUSE = "0000"
_NEITHER_NEW_NOR_CHANGED = "0"
_NO_CUSTOMER_CODES = "0" * 20
_BY_WIRE = "7"


@dataclass(frozen=True, slots=True)
class Account:
    bank_code: str
    branch_code: str
    account_type: int
    number: str
    holder_name: str
    bank_name: str = ""
    branch_name: str = ""


@dataclass(frozen=True, slots=True)
class Transfer:
    payee: Account
    yen: int


def transfer_file(
    *,
    originator_code: str,
    payer: Account,
    pay_date: date,
    transfers: Sequence[Transfer],
    line_breaks: bool = True,
) -> bytes:
    """Raises ValueError for anything that its field cannot hold; only names are ever shortened."""
    if payer.account_type not in PAYER_ACCOUNT_TYPES:
        raise ValueError("Not a type of account that can pay")
    total = sum(transfer.yen for transfer in transfers)
    records = [
        _header(originator_code, payer, pay_date),
        *map(_data, transfers),
        "8" + _digits(len(transfers), 6) + _digits(total, 12),
        "9",
    ]
    ending = "\r\n" if line_breaks else ""
    return "".join(record.ljust(RECORD_BYTES) + ending for record in records).encode(_ENCODING)


def amounts_in(content: bytes) -> list[int]:
    """The yen of each transfer in a file that `transfer_file` wrote."""
    plain = content.replace(b"\r\n", b"")
    records = (plain[start : start + RECORD_BYTES] for start in range(0, len(plain), RECORD_BYTES))
    return [int(record[80:90]) for record in records if record.startswith(b"2")]


def _header(originator_code: str, payer: Account, pay_date: date) -> str:
    return "".join(
        [
            "1",
            _BULK_TRANSFER,
            _JIS_CODES,
            _digits(originator_code, 10),
            _name(payer.holder_name, 40),
            f"{pay_date:%m%d}",
            _branch(payer),
            _type_and_number(payer),
        ]
    )


def _data(transfer: Transfer) -> str:
    return "".join(
        [
            "2",
            _branch(transfer.payee),
            _NO_CLEARING_HOUSE,
            _type_and_number(transfer.payee),
            _name(transfer.payee.holder_name, 30),
            _digits(transfer.yen, 10),
            _NEITHER_NEW_NOR_CHANGED,
            _NO_CUSTOMER_CODES,
            _BY_WIRE,
        ]
    )


def _branch(account: Account) -> str:
    bank = _digits(account.bank_code, 4) + _office_name(account.bank_name)
    return bank + _digits(account.branch_code, 3) + _office_name(account.branch_name)


def _office_name(name: str) -> str:
    """A bank's or a branch's name is optional, so one with a barred symbol is left out."""
    return _name("" if barred_from_office_name(name) else name, 15)


def _type_and_number(account: Account) -> str:
    return _digits(account.account_type, 1) + _digits(account.number, 7)


def _digits(value: int | str, width: int) -> str:
    text = str(value)
    if not (text.isascii() and text.isdigit() and len(text) <= width):
        # The value stays out of the message, since it may be an account number.
        raise ValueError(f"Not a number of at most {width} digits")
    return text.zfill(width)


def _name(name: str, width: int) -> str:
    return shortened(bank_name(name), width).ljust(width)
