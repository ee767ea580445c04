"""Staff's sign-in through the company's provider. allauth speaks the protocol, and signs nobody up.

It starts from a link, not a form, so the content policy's `form-action` need not name any host that
the provider redirects through.
"""

import logging
from collections.abc import Callable
from functools import wraps
from typing import Any

from allauth.account.internal.flows.login import record_authentication
from allauth.account.utils import get_next_redirect_url, perform_login
from allauth.socialaccount.providers.oauth2.client import OAuth2Error
from django.conf import settings
from django.contrib.auth import logout
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET
from requests import RequestException

from hikaseki.portal.operations._identities import staff_user_for
from hikaseki.portal.sign_in.adapter import _BY_PROVIDER

logger = logging.getLogger(__name__)

_View = Callable[[HttpRequest], HttpResponse]


def _provider(request: HttpRequest) -> Any:
    # These can be imported only while their app is installed.
    from allauth.socialaccount.models import SocialApp
    from allauth.socialaccount.providers.openid_connect.provider import OpenIDConnectProvider
    from allauth.socialaccount.providers.openid_connect.views import OpenIDConnectOAuth2Adapter

    class CompanyClient(OpenIDConnectOAuth2Adapter):
        def get_provider(self) -> Any:
            return provider

        def get_callback_url(self, request: HttpRequest, app: Any) -> str:
            return settings.HIKASEKI_BASE_URL + reverse("oidc_callback")

    app = SocialApp(
        provider=OpenIDConnectProvider.id,
        provider_id="company",
        client_id=settings.HIKASEKI_OIDC_CLIENT_ID,
        secret=settings.HIKASEKI_OIDC_CLIENT_SECRET,
        settings={"server_url": settings.HIKASEKI_OIDC_ISSUER, "oauth_pkce_enabled": True},
    )
    provider = OpenIDConnectProvider(request, app)
    provider.oauth2_adapter_class = CompanyClient
    return provider


def _not_signed_in(request: HttpRequest, status: int, advice: str, **facts: str) -> HttpResponse:
    return render(request, "portal/oidc_failure.html", {"advice": advice, **facts}, status=status)


def _asking_the_provider(view: _View) -> _View:
    @wraps(view)
    def guarded(request: HttpRequest) -> HttpResponse:
        try:
            return view(request)
        except RequestException as error:
            logger.error("The OpenID Connect provider does not answer: %s", error)
            advice = _(
                "The company's sign-in service is not answering. Try again later, or sign in "
                "with your password."
            )
            return _not_signed_in(request, 503, advice)
        # The last two are what allauth raises for an answer that lacks a part.
        except (OAuth2Error, KeyError, ValueError) as error:
            logger.error(
                "The OpenID Connect provider's answer is refused: %r", error.__cause__ or error
            )
            advice = _(
                "The answer of the company's sign-in service could not be accepted. If it happens "
                "again, ask whoever runs the server to look at the log."
            )
            return _not_signed_in(request, 502, advice)

    return require_GET(never_cache(guarded))


@_asking_the_provider
def start(request: HttpRequest) -> HttpResponse:
    return _provider(request).redirect(request, "login", get_next_redirect_url(request))


@_asking_the_provider
def callback(request: HttpRequest) -> HttpResponse:
    provider = _provider(request)
    try:
        state = provider.unstash_redirect_state(request, request.GET.get("state", ""))
    except PermissionDenied:
        advice = _("This sign-in has expired, or was started in another browser. Start again.")
        return _not_signed_in(request, 400, advice)
    if request.GET.get("error") == "access_denied":
        advice = _("The sign-in was cancelled, or the company's sign-in service did not allow it.")
        return _not_signed_in(request, 403, advice)

    subject, address = _identity(request, provider, state)
    user = staff_user_for(subject=subject, verified_address=address)
    if user is None:
        logger.warning("No active staff user is linked to the subject %r", subject)
        advice = _(
            "This company account is not linked to an active staff user. Give the ID below to "
            "your Hikaseki administrator."
        )
        return _not_signed_in(request, 403, advice, subject=subject)
    if request.user.is_authenticated:
        logout(request)
    record_authentication(request, user, _BY_PROVIDER)
    return perform_login(request, user, redirect_url=state.get("next"))


def _identity(request: HttpRequest, provider: Any, state: Any) -> tuple[str, str]:
    """Exchanges the code for the subject, and for its mail address if that is verified."""
    if "code" not in request.GET:
        raise OAuth2Error(request.GET.get("error"), request.GET.get("error_description"))
    client, app = provider.get_oauth2_adapter(request), provider.app
    answer = client.get_access_token_data(
        request, app, client.get_client(request, app), state["pkce_code_verifier"]
    )
    login = client.complete_login(request, app, client.parse_token(answer), response=answer)
    token, profile = (login.account.extra_data[part] for part in ("id_token", "userinfo"))
    # allauth compares the token's issuer only with what the provider says of itself.
    if token["iss"].rstrip("/") != settings.HIKASEKI_OIDC_ISSUER:
        raise OAuth2Error(f"The issuer is {token['iss']}, not HIKASEKI_OIDC_ISSUER")
    if token["sub"] != profile["sub"]:
        raise OAuth2Error("The ID token and the profile are of different subjects")
    verified = (
        claims.get("email") or ""
        for claims in (profile, token)
        if claims.get("email_verified") in (True, "true")
    )
    return token["sub"], next(verified, "")


urlpatterns = [
    path("login/", start, name="oidc_login"),
    path("callback/", callback, name="oidc_callback"),
]
