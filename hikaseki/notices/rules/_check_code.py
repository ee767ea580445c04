"""The code printed on a notice, which unlocks its addressee and totals on the QR code's page."""

import secrets
import unicodedata

# Without the characters that are misread as one another.
_ALPHABET = "23456789ABCDEFGHJKMNPQRSTVWXYZ"


def new_check_code() -> str:
    return "-".join("".join(secrets.choice(_ALPHABET) for _ in range(4)) for _ in range(2))


def is_check_code(typed: str, code: str) -> bool:
    """Whatever the case, width, spaces and hyphens. Nothing matches a notice with no code."""
    return bool(code) and secrets.compare_digest(_bare(typed), _bare(code))


def _bare(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).upper()
    return "".join(each for each in plain if each.isascii() and each.isalnum())
