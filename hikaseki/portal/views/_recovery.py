"""The ways in for someone who has no working link. No answer says whether a customer exists."""

from allauth.core import ratelimit
from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import cache_control, never_cache
from django.views.decorators.debug import sensitive_post_parameters

from hikaseki.contracts.models import Retailer
from hikaseki.core._mail.queue import even_time
from hikaseki.core.admin.fields import CodeField
from hikaseki.portal.models import Logo
from hikaseki.portal.operations._codes import redeem_code, send_new_link
from hikaseki.portal.queries.invitations import _customers_known_as
from hikaseki.portal.views.accounts import _COOKIE_SECONDS, _remember_retailer

_AS_TYPED = {"autocapitalize": "none", "autocomplete": "off", "spellcheck": "false"}


class NewLinkForm(forms.Form):
    known_as = CodeField(
        label=_("Customer number or mail address"),
        max_length=254,
        widget=forms.TextInput(_AS_TYPED),
        help_text=_("Your customer number is on your bill and on our letters."),
    )


class LetterCodeForm(forms.Form):
    number = CodeField(label=_("customer number"), max_length=40, widget=forms.TextInput(_AS_TYPED))
    code = CodeField(label=_("Registration code"), max_length=40, widget=forms.TextInput(_AS_TYPED))
    email = forms.EmailField(
        label=_("mail address"),
        max_length=254,
        help_text=_("We will mail you a link with which to choose a password."),
    )


@never_cache
def new_link(request: HttpRequest) -> HttpResponse:
    form = NewLinkForm(request.POST if request.method == "POST" else None)
    if not form.is_valid():
        return render(request, "portal/new_link.html", {"form": form})
    if refused := ratelimit.consume_or_429(request, action="portal_link"):
        return refused
    with even_time():
        for customer in _customers_known_as(form.cleaned_data["known_as"]):
            # Silent, since only a customer that exists can reach this limit.
            if ratelimit.consume(request, action="portal_link_to", key=str(customer.pk)):
                send_new_link(customer=customer, now=timezone.now())
    return render(request, "portal/new_link.html")


@never_cache
@sensitive_post_parameters()
def code(request: HttpRequest) -> HttpResponse:
    form = LetterCodeForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        typed = form.cleaned_data
        if refused := ratelimit.consume_or_429(
            request, action="portal_code", key=typed["number"].upper()
        ):
            return refused
        with even_time():
            fits = redeem_code(**typed, now=timezone.now())
        if fits:
            return render(request, "portal/code.html", {"sent_to": typed["email"]})
        form.add_error(None, _("The number or the code is wrong, or the code is no longer valid."))
    return render(request, "portal/code.html", {"form": form})


def door(request: HttpRequest, retailer: str, then: str) -> HttpResponseBase:
    """An address for one retailer's site and letters, after which the pages bear its name."""
    response = redirect(then)
    _remember_retailer(
        request, response, get_object_or_404(Retailer.objects.in_use(), code=retailer)
    )
    return response


@cache_control(public=True, max_age=_COOKIE_SECONDS, immutable=True)
def logo(request: HttpRequest, sha256: str) -> HttpResponse:
    found = get_object_or_404(Logo.objects.filter(sha256=sha256)[:1])
    return HttpResponse(bytes(found.image), content_type=found.content_type)
