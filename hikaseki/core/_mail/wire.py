"""A mail's bytes and addresses as Django gives them, without encoding shared headers anew."""

import re
from email.policy import compat32
from email.utils import formatdate, parseaddr
from functools import lru_cache

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.message import forbid_multi_line_headers, sanitize_address

_PLAIN_ADDRESS = re.compile(r"[\w+-]+(\.[\w+-]+)*@[a-z\d.-]+", re.ASCII | re.IGNORECASE)
_ONE_SHORT_WORD = re.compile(r"[!-~]{1,200}")
_LONGEST_LINE = 998
_SMTP = compat32.clone(linesep="\r\n")
_TEXT = (
    b'Content-Type: text/plain; charset="utf-8"\r\n'
    b"MIME-Version: 1.0\r\n"
    b"Content-Transfer-Encoding: 8bit\r\n"
)


def mailbox_of(address: str) -> str:
    return address if _PLAIN_ADDRESS.fullmatch(address) else _encoded_mailbox(address)


@lru_cache(maxsize=64)
def _encoded_mailbox(address: str) -> str:
    return parseaddr(sanitize_address(address, "utf-8"))[1]


def bytes_of(message: EmailMessage) -> bytes:
    """For one of ours: plain text to one address, with a Message-ID and perhaps attachments."""
    lines = message.body.encode().splitlines()
    if message.attachments or max(map(len, lines), default=0) > _LONGEST_LINE:
        return message.message().as_bytes(linesep="\r\n")
    headers = {
        "Subject": message.subject,
        "From": message.from_email,
        "To": message.to[0],
        "Reply-To": ", ".join(message.reply_to),
        **message.extra_headers,
    }
    head = b"".join(_header(name, value) for name, value in headers.items() if value)
    date = formatdate(localtime=settings.EMAIL_USE_LOCALTIME).encode()
    return b"%b%bDate: %b\r\n\r\n%b\r\n" % (_TEXT, head, date, b"\r\n".join(lines))


def _header(name: str, value: str) -> bytes:
    if _ONE_SHORT_WORD.fullmatch(value):
        return f"{name}: {value}\r\n".encode()
    return _encoded_header(name, value)


@lru_cache(maxsize=64)
def _encoded_header(name: str, value: str) -> bytes:
    return _SMTP.fold_binary(*forbid_multi_line_headers(name, value, "utf-8"))
