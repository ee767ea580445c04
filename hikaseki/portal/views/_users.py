"""A company's administrator, managing its users and who gets its notices."""

from typing import Any

from allauth.core import ratelimit
from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from django.views.decorators.http import require_POST

from hikaseki.core import clock
from hikaseki.core.admin.pages import add_problems
from hikaseki.core.errors import Refusal
from hikaseki.portal.models import PortalRole
from hikaseki.portal.operations import _users as operations
from hikaseki.portal.queries._users import invited_to, members_of
from hikaseki.portal.queries.access import CustomerAccount, accounts_of
from hikaseki.portal.views.accounts import AccountRequest, customer_page, show

_ROLES = {
    PortalRole.READ_ONLY: _("Read-only: sees and downloads everything, and changes nothing"),
    PortalRole.MEMBER: _("Member: also asks for changes, cancels, and replies to price revisions"),
    PortalRole.ADMINISTRATOR: _("Administrator: also manages users and who gets notices"),
}


class _RightsForm(forms.Form):
    role = forms.ChoiceField(
        label=pgettext_lazy("portal", "role"),
        choices=list(_ROLES.items()),
        initial=PortalRole.READ_ONLY,
        widget=forms.RadioSelect,
    )
    whole_group = forms.BooleanField(
        label=_("For every customer number of the group"), required=False
    )

    def __init__(self, data: Any, *, account: CustomerAccount, **options: Any) -> None:
        super().__init__(data, **options)
        if not account.administers_group:
            del self.fields["whole_group"]

    @property
    def values(self) -> dict[str, Any]:
        return {"whole_group": False, **self.cleaned_data}


class NewUserForm(_RightsForm):
    email = forms.EmailField(label=_("mail address"), max_length=254)
    field_order = ["email"]


class UserRightsForm(_RightsForm):
    gets_notices = forms.BooleanField(label=_("Mail this user about each notice"), required=False)


def _administered(request: AccountRequest) -> CustomerAccount:
    if not request.account.is_administrator:
        raise PermissionDenied
    return request.account


@customer_page
def users(request: AccountRequest) -> HttpResponse:
    account, now = _administered(request), timezone.now()
    form = NewUserForm(request.POST if request.method == "POST" else None, account=account)
    if form.is_valid():
        if refused := ratelimit.consume_or_429(request, action="portal_invite"):
            return refused
        try:
            operations.add_user(
                customer=account.customer, now=now, user=request.user, **form.values
            )
        except Refusal as refusal:
            add_problems(form, refusal)
        else:
            messages.success(request, _("The invitation was sent."))
            return redirect("portal:users")
    members = list(members_of(account.customer))
    invited = invited_to(account.customer, now=now)
    return show(
        request,
        "users",
        tab="",
        form=form,
        members=[(each, operations.may_manage(account, each)) for each in members],
        invitations=[
            (each, each.status_at(now), operations.may_manage(account, each)) for each in invited
        ],
        addresses=sorted({each.user.email for each in members if each.user.email}),
    )


@customer_page
def user(request: AccountRequest, pk: int) -> HttpResponse:
    account, now = _administered(request), timezone.now()
    membership = get_object_or_404(members_of(account.customer), pk=pk)
    if not operations.may_manage(account, membership):
        raise PermissionDenied
    initial = {
        "role": membership.role,
        "whole_group": bool(account.group and membership.group_id == account.group.pk),
        "gets_notices": bool(membership.notices_since),
    }
    is_saving = request.method == "POST" and "remove" not in request.POST
    form = UserRightsForm(request.POST if is_saving else None, account=account, initial=initial)
    try:
        if "remove" in request.POST:
            operations.remove_user(membership=membership, now=now, user=request.user)
            return _done(request, _("Access was revoked."))
        if form.is_valid():
            operations.change_user(membership=membership, now=now, user=request.user, **form.values)
            return _done(request, _("The user's rights were saved."))
    except Refusal as refusal:
        messages.error(request, str(refusal))
    return show(request, "user", tab="", membership=membership, form=form)


def _done(request: AccountRequest, message: Any) -> HttpResponse:
    messages.success(request, message)
    key = request.account.key
    remains = any(each.key == key and each.is_administrator for each in accounts_of(request.user))
    return redirect("portal:users" if remains else "portal:home")


@customer_page
@require_POST
def cancel_invitation(request: AccountRequest, pk: int) -> HttpResponse:
    invitation = get_object_or_404(_administered(request).customer.invitations, pk=pk)
    operations.cancel_invitation(invitation=invitation, now=timezone.now(), user=request.user)
    return _done(request, _("The invitation was revoked."))


@customer_page
@require_POST
def notice_address(request: AccountRequest) -> HttpResponse:
    try:
        operations.choose_notice_address(
            customer=_administered(request).customer,
            email=request.POST.get("email", "").replace("\0", ""),
            as_of=clock.today(),
            user=request.user,
        )
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect("portal:users")
    return _done(request, _("Notices will be mailed to this address."))
