import logging
import time
from datetime import timedelta
from typing import Any

from allauth.account import app_settings
from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.authentication import get_authentication_records
from allauth.core import context as allauth_context
from django.conf import settings
from django.contrib.sites.shortcuts import get_current_site
from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone, translation

from hikaseki.core._mail.queue import queue_mail
from hikaseki.core.text import fold
from hikaseki.portal.queries.access import retailer_of_user

logger = logging.getLogger(__name__)

# How allauth's records of a session name a sign-in through the company's provider.
_BY_PROVIDER = "socialaccount"


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def is_reauthentication_required(self, *, app: str, **kwargs: Any) -> bool:
        """Whoever has just come from the provider may know no password, yet must set up TOTP."""
        request = allauth_context.request
        since = time.time() - app_settings.REAUTHENTICATION_TIMEOUT
        is_just_in = any(
            record["method"] == _BY_PROVIDER and record["at"] > since
            for record in get_authentication_records(request, request.user)
        )
        if app == "allauth.mfa" and is_just_in:
            return False
        return super().is_reauthentication_required(app=app, **kwargs)

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        # allauth's key holds the Host header, whose port a client can vary to start a new count.
        return fold(credentials.get("email", credentials.get("username", ""))).lower()

    def authentication_failed(self, request: HttpRequest, **credentials: Any) -> None:
        # Not the name: people type their password there by mistake.
        logger.warning("Failed sign-in from %s", self.get_client_ip(request))

    def get_reset_password_from_key_url(self, key: str) -> str:
        user_id, _, token = key.partition("-")
        path = reverse("account_reset_password_from_key", args=[user_id, token])
        return settings.HIKASEKI_BASE_URL + path

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        retailer = retailer_of_user(context["user"]) if "user" in context else None
        sender = retailer.name if retailer else settings.HIKASEKI_SITE_NAME
        request = allauth_context.request
        usual = {"request": request, "email": email, "current_site": get_current_site(request)}
        with translation.override("ja"):
            message = self.render_mail(template_prefix, email, usual | context | {"sender": sender})
        life = timedelta(seconds=settings.PASSWORD_RESET_TIMEOUT)
        expires_at = timezone.now() + life if "password_reset_url" in context else None
        try:
            queue_mail(message, expires_at=expires_at)
        except ValidationError:
            # An error page here would tell a stranger that the address has an account.
            logger.warning("Could not send %s to a malformed address", template_prefix)
