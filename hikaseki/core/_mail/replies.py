"""Whose trouble a relay's refusal is, by its code (RFC 5321), status (RFC 3463) and words."""

import re
from dataclasses import dataclass
from enum import Enum, auto


class Trouble(Enum):
    # This one mail's: its address, mailbox or size.
    RECIPIENT = auto()
    # The relay took the mail and never answered, so it may have gone.
    UNANSWERED = auto()
    # The reply does not say. A run of them is ours.
    UNCLEAR = auto()
    # A policy or the relay's own system: ours, unless it takes other mail meanwhile.
    POLICY = auto()
    SENDER = auto()
    QUOTA = auto()
    # The relay cannot be reached, or hung up before it had the mail.
    CONNECTION = auto()


@dataclass(frozen=True)
class Rejection:
    trouble: Trouble
    text: str
    is_final: bool = False
    # Equal for like refusals, whose words may differ in addresses and queue IDs.
    likeness: str = ""


_CLOSING, _THROTTLED, _TOO_LARGE = 421, 454, 552
_NOT_SIGNED_IN = (530, 534, 535, 538)
_STATUS = re.compile(r"(?<![\d.])[45]\.(\d)\.(\d{1,3})(?!\.?\d)")
_OF_RECIPIENT = {"1.1", "1.2", "1.3", "1.6", "1.10", "2.1", "2.2", "2.3", "3.4"}
_OF_SENDER = {"1.7", "1.8"}
_OF_QUOTA = {"4.5"}
_QUOTA_WORDS = re.compile(
    r"(daily|hourly|monthly|sending|submission|rate|relay)[ -]?(\w+ )?(quota|limit)"
    r"|throttl|sending rate|too many (messages|e?mails)"
)
_SENDER_WORDS = re.compile(
    r"relay(ing)? (access )?(denied|not)|to relay|sender|sendas|from address"
    r"|not verified|unverified|authenticat|\b(spf|dkim|dmarc)\b"
)
_RECIPIENT_WORDS = re.compile(
    r"no such (user|mailbox|recipient)|(unknown|invalid) (user|mailbox|recipient)|does not exist"
    r"|(user|mailbox|recipient) (is )?(unknown|not found|full|disabled|(over )?quota)"
    r"|too (large|big)"
)


def read_reply(code: int, text: str, *, to_sender: bool = False) -> Rejection:
    """`to_sender` is for the reply to MAIL FROM, when the relay knows no recipient yet."""
    words = re.sub(r"\S+@\S+", "", text).lower()
    status = ".".join(found.groups()) if (found := _STATUS.search(words)) else ""
    trouble = _trouble(code, status, words)
    if to_sender and trouble not in (Trouble.QUOTA, Trouble.CONNECTION):
        trouble = Trouble.RECIPIENT if code == _TOO_LARGE else Trouble.SENDER
    return Rejection(trouble, shown(f"{code} {text}"), code >= 500, f"{code} {status}")


def _trouble(code: int, status: str, words: str) -> Trouble:
    if code == _CLOSING:
        return Trouble.CONNECTION
    if code == _THROTTLED or status in _OF_QUOTA or _QUOTA_WORDS.search(words):
        is_theirs = status in _OF_RECIPIENT and "submission" not in words
        return Trouble.RECIPIENT if is_theirs else Trouble.QUOTA
    if status in _OF_RECIPIENT:
        return Trouble.RECIPIENT
    if code in _NOT_SIGNED_IN or status in _OF_SENDER or _SENDER_WORDS.search(words):
        return Trouble.SENDER
    if _RECIPIENT_WORDS.search(words):
        return Trouble.RECIPIENT
    return Trouble.POLICY if status.startswith(("3.", "7.")) else Trouble.UNCLEAR


def shown(text: str) -> str:
    """Another system's words, fit to be stored and put in a list."""
    return " ".join(text.replace("\0", "").split())[:500]


def described(error: Exception) -> str:
    return shown(f"{type(error).__name__}: {error}")
