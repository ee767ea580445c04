"""The company's OpenID Connect provider, through which staff may sign in."""

import sys
from urllib.parse import urlsplit

from hikaseki.config.settings import base
from hikaseki.config.settings.environment import env, verbatim

HIKASEKI_OIDC_ISSUER = env.str("HIKASEKI_OIDC_ISSUER", "").strip().rstrip("/")
HIKASEKI_OIDC_CLIENT_ID = verbatim("HIKASEKI_OIDC_CLIENT_ID")
HIKASEKI_OIDC_CLIENT_SECRET = verbatim("HIKASEKI_OIDC_CLIENT_SECRET")


def _is_issuer(address: str) -> bool:
    """TLS is what vouches for the provider's answers, unless it is on this machine."""
    try:
        parts = urlsplit(address)
    except ValueError:
        return False
    is_local = parts.scheme == "http" and parts.hostname in ("127.0.0.1", "::1", "localhost")
    is_remote = parts.scheme == "https" and bool(parts.hostname)
    return (is_local or is_remote) and "/.well-known/" not in address


if any(_given := (HIKASEKI_OIDC_ISSUER, HIKASEKI_OIDC_CLIENT_ID, HIKASEKI_OIDC_CLIENT_SECRET)):
    if not all(_given):
        sys.exit(
            "Set all of HIKASEKI_OIDC_ISSUER, HIKASEKI_OIDC_CLIENT_ID and "
            "HIKASEKI_OIDC_CLIENT_SECRET, or none."
        )
    if not _is_issuer(HIKASEKI_OIDC_ISSUER):
        sys.exit("HIKASEKI_OIDC_ISSUER must be like https://id.example.com, without /.well-known/.")
    INSTALLED_APPS = [*base.INSTALLED_APPS, "allauth.socialaccount"]
