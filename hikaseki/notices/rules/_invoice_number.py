"""The qualified invoice issuer's registration number (適格請求書発行事業者の登録番号)."""

import re


def is_well_formed(number: str) -> bool:
    return bool(re.fullmatch("T[0-9]{13}", number))


def check_digit_fits(number: str) -> bool:
    """The first digit checks the other twelve, which weigh 1 and 2 in turn from the right."""
    check, *digits = map(int, number[1:])
    return check == 9 - (sum(digits[1::2]) + 2 * sum(digits[::2])) % 9
