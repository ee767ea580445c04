import logging
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse
from django.utils import translation

from hikaseki.core.text import fold
from hikaseki.portal.queries.access import retailer_of_user

logger = logging.getLogger(__name__)


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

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
        try:
            with translation.override("ja"):
                super().send_mail(template_prefix, email, {**context, "sender": sender})
        except OSError:
            # An error page here would tell a stranger that the address has an account.
            logger.exception("Could not send %s", template_prefix)
