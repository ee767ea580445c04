import unicodedata


def fold(text: str) -> str:
    """One letter width, and no spaces at the ends. For keys and numbers; names stay as written."""
    return unicodedata.normalize("NFKC", text).strip()


_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−ー", "-"))


def match_key(text: str) -> str:
    """What two spellings of a name share, whatever their width, case, spaces and dashes."""
    return "".join(fold(text).casefold().split()).translate(_DASHES)
