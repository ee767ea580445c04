"""Log lines with secrets, link tokens and bank details taken out, tracebacks included."""

import logging
import re
from collections.abc import Iterable

HIDDEN = "[hidden]"

# Each keeps its first group and hides the rest of the match.
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        # Addresses that work as keys, also when quoted inside another address.
        r"((?:/|%2F)(?:verify|invitations|reset(?:/|%2F)key)(?:/|%2F))[\w-]+",
        r"(://[^\s/:@]{0,200}:)[^\s/]{1,500}(?=@)",
        r"((?:password|secret|token|account_number|account_name|holder_name|口座番号|口座名義)"
        r"\w{0,20}['\"]?\s?[=:：]\s?)(?:'[^'\n]*'|\"[^\"\n]*\"|[^\s,&]+)",
        r"(hks_)[0-9a-f]+",  # An API token.
        r"(whsec_)[\w+/=]+",  # A webhook's secret.
        # PostgreSQL quotes the offending row in its errors.
        r"(Failing row contains |Key \([^)\n]{0,200}\)=|CONTEXT:  COPY ).*",
    )
]


class RedactingFormatter(logging.Formatter):
    def __init__(self, fmt: str | None = None, *, secrets: Iterable[str] = ()) -> None:
        super().__init__(fmt)
        self._secrets = [secret for secret in secrets if secret]

    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        for secret in self._secrets:
            text = text.replace(secret, HIDDEN)
        for pattern in _PATTERNS:
            text = pattern.sub(rf"\1{HIDDEN}", text)
        return text
