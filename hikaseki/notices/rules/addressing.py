import re

from hikaseki.core.text import fold

_ORGANISATION = re.compile(
    r"会社|法人|組合|\([株有同資名医財社学福]\)|銀行|金庫|協会|大学|学校|病院|医院|クリニック"
    r"|役所|役場|機構|商事|工業|\b(Inc|Ltd|LLC|Corp)\b"
)
_HONORIFICS = ("様", "御中", "殿", "さま")


def with_honorific(name: str) -> str:
    """御中 for what is plainly an organisation, and otherwise 様, which offends nobody."""
    if name.endswith(_HONORIFICS):
        return name
    return f"{name} {'御中' if _ORGANISATION.search(fold(name)) else '様'}"
