import re
import unicodedata


def fold(text: str) -> str:
    """One letter width, and no spaces at the ends. For keys and numbers; names stay as written."""
    return unicodedata.normalize("NFKC", text).strip()


_DASH = re.compile("[‐‑‒–—―−ー]")


def match_key(text: str) -> str:
    """What two spellings of a name share, whatever their width, case, spaces and dashes."""
    return _DASH.sub("-", "".join(fold(text).casefold().split()))
