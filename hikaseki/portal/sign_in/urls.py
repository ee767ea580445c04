"""Must come before the admin's URLs, whose own sign-in, sign-out and password pages it hides."""

from allauth.account import urls as account_urls
from allauth.account import views as account_views
from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import include, path, reverse
from django.views.generic import RedirectView

# No sign-up, and no changing one's own address.
_OFFERED = {
    "account_login",
    "account_logout",
    "account_inactive",
    "account_reauthenticate",
    "account_change_password",
    "account_set_password",
    "account_reset_password",
    "account_reset_password_done",
    "account_reset_password_from_key",
    "account_reset_password_from_key_done",
}


def staff_sign_in(request: HttpRequest) -> HttpResponse:
    if not request.user.is_authenticated:
        # allauth checks that the address is ours before it follows it.
        return redirect_to_login(request.GET.get("next") or reverse("admin:index"))
    if not request.user.is_staff:
        raise PermissionDenied
    return redirect("admin:index")


urlpatterns = [
    path("accounts/", include([url for url in account_urls.urlpatterns if url.name in _OFFERED])),
    path("accounts/2fa/", include("allauth.mfa.urls")),
    path("admin/login/", staff_sign_in, name="staff_sign_in"),
    path("admin/logout/", account_views.logout, name="staff_sign_out"),
    path(
        "admin/password_change/",
        RedirectView.as_view(pattern_name="account_change_password"),
        name="staff_password_change",
    ),
]
if settings.HIKASEKI_OIDC_ISSUER:
    urlpatterns.append(path("accounts/oidc/", include("hikaseki.portal.sign_in._oidc")))
