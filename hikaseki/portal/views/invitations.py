from typing import Any

from allauth.account.utils import perform_login
from django import forms
from django.contrib import messages
from django.contrib.auth import password_validation
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from hikaseki.core.errors import Refusal
from hikaseki.portal.models import Invitation
from hikaseki.portal.operations.invitations import accept_invitation
from hikaseki.portal.queries.access import retailer_of
from hikaseki.portal.queries.invitations import hash_of, open_invitation, user_with_address
from hikaseki.portal.views.accounts import _remember_retailer, open_customer

_NEW_PASSWORD = forms.PasswordInput({"autocomplete": "new-password"})


class PasswordForm(forms.Form):
    password = forms.CharField(
        label=_("Choose a password"),
        strip=False,
        max_length=256,
        widget=_NEW_PASSWORD,
        help_text=_("At least 12 characters, not all digits, and not easy to guess."),
    )
    repeated = forms.CharField(label=_("The password again"), strip=False, widget=_NEW_PASSWORD)

    def __init__(self, data: Any, *, email: str) -> None:
        super().__init__(data)
        self.email = email

    def clean_password(self) -> str:
        password: str = self.cleaned_data["password"]
        password_validation.validate_password(password, User(email=self.email))
        return password

    def clean_repeated(self) -> None:
        if self.cleaned_data["repeated"] != self.data.get("password"):
            raise forms.ValidationError(_("The two passwords differ."))


@never_cache
@sensitive_post_parameters()
def invitation(request: HttpRequest, token: str) -> HttpResponse:
    """Registers whoever was invited. Only a POST uses the link up: mail scanners open links."""
    now = timezone.now()
    invitation = open_invitation(token=token, now=now)
    if invitation is None:
        dead = Invitation.objects.filter(token_hash=hash_of(token)).first()
        return _page(request, "invitation_gone", dead, {}, status=404)
    known = user_with_address(invitation.email)
    data = request.POST if request.method == "POST" else None
    form = forms.Form(data) if known else PasswordForm(data, email=invitation.email)
    if form.is_valid():
        try:
            user = accept_invitation(
                invitation=invitation,
                now=now,
                password=form.cleaned_data.get("password", ""),
                user=request.user if request.user.is_authenticated else None,
            )
        except Refusal as refusal:
            form.add_error(None, str(refusal))
        else:
            home = reverse("portal:home")
            response = redirect(home) if known else perform_login(request, user, redirect_url=home)
            open_customer(request, user, invitation.customer)
            messages.success(request, _("You are registered. Welcome."))
            return response
    context = {
        "invitation": invitation,
        "form": form,
        "must_sign_in": known is not None and known != request.user,
    }
    return _page(request, "invitation", invitation, context)


def _page(
    request: HttpRequest,
    template: str,
    invitation: Invitation | None,
    context: dict[str, Any],
    status: int = 200,
) -> HttpResponse:
    """In the name of whoever sent the link, as are the pages that follow it."""
    retailer = retailer_of(invitation.customer) if invitation else None
    response = render(
        request, f"portal/{template}.html", context | {"retailer": retailer}, status=status
    )
    _remember_retailer(request, response, retailer)
    return response
