"""Keeping text from running as a formula when a CSV file is opened, in a way that can be undone."""

import re

# Text that already starts with the guard gets another, so that removing one is always right.
_RISKY = re.compile(r"'*[=+\-@\t\r＝＋－＠]")


def guarded(text: str) -> str:
    return f"'{text}" if _RISKY.match(text) else text


def unguarded(text: str) -> str:
    if text.startswith("'") and _RISKY.match(text):
        return text[1:]
    if text.startswith('="') and text.endswith('"') and len(text) > 2:
        return text[2:-1].replace('""', '"')
    return text
