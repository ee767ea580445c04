from collections.abc import Callable

from allauth.account.authentication import get_authentication_records
from allauth.mfa.models import Authenticator
from allauth.mfa.utils import is_mfa_enabled
from csp.middleware import CSPMiddleware, PolicyParts
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import logout
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _

from hikaseki.portal.sign_in.adapter import _BY_PROVIDER

_SET_UP_HERE = "totp_set_up_here"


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
    """Where TOTP is required, staff who have none can reach only the pages that set it up.

    Setting it up admits that browser alone. Any other that gave no code is signed out.
    """

    OPEN_PATHS = ("/accounts/", "/i18n/", "/admin/logout/")

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        if not (settings.HIKASEKI_REQUIRE_STAFF_TOTP and request.user.is_staff):
            return self.get_response(request)
        if _has_totp(request):
            if _gave_no_code(request):
                logout(request)
            return self.get_response(request)
        if not request.path_info.startswith(self.OPEN_PATHS):
            messages.warning(request, _("Set up two-factor authentication to continue."))
            return redirect("mfa_activate_totp")
        response = self.get_response(request)
        if request.path == reverse("mfa_activate_totp") and _has_totp(request):
            request.session[_SET_UP_HERE] = True
        return response


def _has_totp(request: HttpRequest) -> bool:
    return bool(is_mfa_enabled(request.user, [Authenticator.Type.TOTP]))


def _gave_no_code(request: HttpRequest) -> bool:
    methods = {record["method"] for record in get_authentication_records(request, request.user)}
    has_first_factor = bool(methods & {"password", _BY_PROVIDER})
    return has_first_factor and "mfa" not in methods and _SET_UP_HERE not in request.session
