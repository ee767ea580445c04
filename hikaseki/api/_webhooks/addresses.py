"""Which addresses a webhook may reach, so that staff cannot aim one at the operator's network."""

import re
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from urllib.parse import urlsplit

from django.conf import settings
from django.utils.translation import gettext as _

# All of IPv6 that is in public use. It leaves out the forms that carry IPv4, but for two below.
_PUBLIC_IPV6 = ip_network("2000::/3")
# What some releases of Python call global.
_SPECIAL = [
    ip_network(text)
    for text in (
        "168.63.129.16/32",  # Azure's host.
        "192.0.0.0/24",
        "192.88.99.0/24",
        "2001::/23",  # Teredo among others.
        "2002::/16",  # 6to4.
        "3fff::/20",
    )
]


def may_reach(text: str, *, is_encrypted: bool) -> bool:
    """A listed address always, and a public one by HTTPS."""
    address = ip_address(text)
    if isinstance(address, IPv6Address):
        address = address.ipv4_mapped or address
    if any(address in network for network in settings.HIKASEKI_WEBHOOK_INTERNAL_NETWORKS):
        return True
    return is_encrypted and _is_public(address)


def _is_public(address: IPv4Address | IPv6Address) -> bool:
    return (
        address.is_global
        and not address.is_multicast
        and (address.version == 4 or address in _PUBLIC_IPV6)
        and not any(address in network for network in _SPECIAL)
    )


def url_problem(url: str) -> str:
    """What can be told without looking the name up. Each delivery checks what it resolves to."""
    try:
        parts = urlsplit(url)
        host = parts.hostname or ""
        is_whole = host.encode("idna") and parts.port != 0 and re.fullmatch("[!-~]+", url)
    except ValueError:
        is_whole = False
    if not (is_whole and parts.scheme in ("http", "https")):
        return _("Give a URL like https://erp.example.com/hooks, in ASCII and without spaces.")
    if parts.username is not None:
        return _("A URL cannot hold a user name or password. The signature proves the sender.")
    is_encrypted = parts.scheme == "https"
    is_allowed = is_encrypted or bool(settings.HIKASEKI_WEBHOOK_INTERNAL_NETWORKS)
    with suppress(ValueError):
        is_allowed = may_reach(host, is_encrypted=is_encrypted)
    if not is_allowed:
        return _(
            "Give a public address with https://. For an internal one or http://, the operator "
            "must list it in HIKASEKI_WEBHOOK_INTERNAL_NETWORKS."
        )
    return ""
