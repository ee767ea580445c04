"""The door to the customers' pages: a view is handed an account, and reads only through it."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.core.paginator import Page, Paginator
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from hikaseki.contracts.models import Customer, Retailer
from hikaseki.portal.queries.access import CustomerAccount, accounts_of
from hikaseki.portal.templatetags.portal import RETAILER_COOKIE

_SESSION_KEY = "portal_account"
_ROWS_PER_PAGE = 50
_COOKIE_SECONDS = 365 * 24 * 60 * 60


class AccountRequest(HttpRequest):
    user: User
    account: CustomerAccount
    accounts: list[CustomerAccount]


def customer_page(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    """Sets `request.account`. Access is looked up on every request, so revoking it is immediate.

    A read-only user can send no form to it.
    """

    @wraps(view)
    def guarded(request: AccountRequest, **arguments: Any) -> HttpResponseBase:
        if request.method not in ("GET", "HEAD"):
            _require_requests(request)
        return view(request, **arguments)

    return _with_account(guarded)


def _require_requests(request: AccountRequest) -> None:
    if not request.account.may_request:
        raise PermissionDenied


def _with_account(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    @wraps(view)
    def guarded(request: AccountRequest, **arguments: Any) -> HttpResponseBase:
        request.accounts = accounts_of(request.user)
        if not request.accounts:
            return render(request, "portal/no_access.html", status=403)
        # A form acts for the account that it showed, whichever another tab has opened since.
        if meant := request.POST.get("for_account"):
            if meant not in [account.key for account in request.accounts]:
                raise Http404
            request.session[_SESSION_KEY] = meant
        chosen = request.session.get(_SESSION_KEY)
        request.account = next(
            (account for account in request.accounts if account.key == chosen), request.accounts[0]
        )
        response = view(request, **arguments)
        _remember_retailer(request, response, request.account.retailer)
        return response

    return never_cache(login_required(guarded))


def _remember_retailer(
    request: HttpRequest, response: HttpResponseBase, retailer: Retailer | None
) -> None:
    if retailer and request.COOKIES.get(RETAILER_COOKIE) != retailer.code:
        response.set_cookie(
            RETAILER_COOKIE,
            retailer.code,
            max_age=_COOKIE_SECONDS,
            secure=settings.SESSION_COOKIE_SECURE,
            httponly=True,
            samesite="Lax",
        )


def open_account(request: HttpRequest, account: CustomerAccount) -> None:
    request.session[_SESSION_KEY] = account.key


def open_customer(request: HttpRequest, user: User, customer: Customer) -> None:
    open_account(request, next(one for one in accounts_of(user) if one.customer == customer))


def show(request: AccountRequest, template: str, *, tab: str, **context: Any) -> HttpResponse:
    account = request.account
    frame = {"account": account, "retailer": account.retailer, "tab": tab}
    return render(request, f"portal/{template}.html", {**frame, **context})


def page_of(request: HttpRequest, rows: Any, *, size: int = _ROWS_PER_PAGE) -> Page[Any]:
    return Paginator(rows, size).get_page(request.GET.get("page"))


def chosen_year(request: HttpRequest, years: list[int]) -> int | None:
    """The year asked for if it is one of these, and otherwise the first."""
    asked = request.GET.get("year")
    return next((year for year in years if str(year) == asked), years[0] if years else None)


@login_required
def entrance(request: HttpRequest) -> HttpResponse:
    """Sends each kind of user to their own site."""
    return redirect("admin:index" if request.user.is_staff else "portal:home")


@customer_page
def settings_page(request: AccountRequest) -> HttpResponse:
    return show(request, "account", tab="")


@_with_account
@require_POST
def switch(request: AccountRequest) -> HttpResponse:
    for account in request.accounts:
        if account.key == request.POST.get("account"):
            open_account(request, account)
            return redirect("portal:home")
    raise Http404
