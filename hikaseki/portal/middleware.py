from collections.abc import Callable

from allauth.mfa.models import Authenticator
from allauth.mfa.utils import is_mfa_enabled
from csp.middleware import CSPMiddleware, PolicyParts
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _


class ContentPolicyMiddleware(CSPMiddleware):
    """The strict policy everywhere, loosened for the staff site by what Unfold needs."""

    def get_policy_parts(
        self, request: HttpRequest, response: HttpResponseBase, report_only: bool = False
    ) -> PolicyParts:
        parts = super().get_policy_parts(request, response, report_only)
        if not report_only and request.path.startswith(reverse("admin:index")):
            parts.update = {**settings.HIKASEKI_STAFF_CONTENT_POLICY, **(parts.update or {})}
        return parts


class StaffTotpMiddleware:
    """Where TOTP is required, staff who have none can reach only the pages that set it up."""

    OPEN_PATHS = ("/accounts/", "/i18n/", "/admin/logout/")

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        if (
            settings.HIKASEKI_REQUIRE_STAFF_TOTP
            and not request.path_info.startswith(self.OPEN_PATHS)
            and request.user.is_staff
            and not is_mfa_enabled(request.user, [Authenticator.Type.TOTP])
        ):
            messages.warning(request, _("Set up two-factor authentication to continue."))
            return redirect("mfa_activate_totp")
        return self.get_response(request)
