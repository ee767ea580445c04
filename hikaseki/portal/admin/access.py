"""Inviting customers' people to the portal, and taking their access away."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from unfold.decorators import action
from unfold.widgets import UnfoldAdminSelectWidget

from hikaseki.contracts.models import Customer, Plan
from hikaseki.core._within_limit import require_changeable
from hikaseki.core.admin._bulk import bulk_page
from hikaseki.core.admin._listed import ListedChoiceField
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import admin_url, badge, link_column, list_url
from hikaseki.core.admin.pages import operation_page
from hikaseki.core.errors import Refusal
from hikaseki.portal import tasks
from hikaseki.portal.models import CustomerGroup, Invitation, Membership, PortalRole
from hikaseki.portal.operations.access import _set_rights, revoke_access
from hikaseki.portal.operations.invitations import invite, revoke_invitation
from hikaseki.portal.queries._users import group_id_of

_TONES = {Invitation.Status.OPEN: "info", Invitation.Status.ACCEPTED: "success"}


class PlanForm(forms.Form):
    plan = ListedChoiceField(Plan.objects.all(), label=_("plan"))


class InvitationForm(forms.ModelForm):
    role = forms.ChoiceField(
        label=pgettext_lazy("portal", "role"),
        choices=[("", _("Automatic")), *PortalRole.choices],
        required=False,
        widget=UnfoldAdminSelectWidget,
        help_text=_(
            "Automatic makes the address on file the administrator if there is none, "
            "and anyone else a member."
        ),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial.pop("role", None)


class PortalRoleForm(forms.Form):
    role = forms.ChoiceField(label=pgettext_lazy("portal", "role"), choices=PortalRole.choices)


class MembershipRightsForm(PortalRoleForm):
    whole_group = forms.BooleanField(
        label=_("For every customer number of the group"), required=False
    )
    gets_notices = forms.BooleanField(label=_("Mail this user about each notice"), required=False)


def _group_of(customer: Customer) -> CustomerGroup:
    group = CustomerGroup.objects.filter(profiles__customer=customer).first()
    if group is None:
        raise Refusal(_("This customer is in no group."))
    return group


def _invite_again(earlier: Invitation, user: Any) -> None:
    invite(
        customer=earlier.customer,
        email=earlier.email,
        now=timezone.now(),
        user=user,
        role=earlier.role,
        group=earlier.group,
    )


class AccessAdmin(ReadOnlyAdmin):
    sortable_by = ()
    search_help_text = _("Mail address, customer number or name")

    customer_link = link_column("customer", _("customer"))

    def ask(
        self, request: HttpRequest, object_id: str, operation: Any, **page: Any
    ) -> HttpResponse:
        row = self.readable_object(request, object_id)

        def perform(data: dict[str, Any]) -> None:
            operation(row)
            self.log_change(request, row, str(page["submit_label"]))

        return operation_page(
            request,
            title=f"{page['submit_label']}: {row}",
            perform=perform,
            back_url=admin_url(row),
            done_url=list_url(self.model),
            **page,
        )

    def _ask_for_each(
        self, request: HttpRequest, rows: QuerySet[Any], operation: Any, **page: Any
    ) -> HttpResponse:
        def perform(row: Any, _values: Any) -> None:
            operation(row)
            self.log_change(request, row, str(page["title"]))

        return bulk_page(request, rows, perform=perform, **page)


@admin.register(Invitation)
class InvitationAdmin(AccessAdmin):
    form = InvitationForm
    list_display = [
        "email",
        "customer_link",
        "role",
        "status",
        "invited_at",
        "expires_at",
        "invited_by",
    ]
    list_select_related = ["customer", "invited_by"]
    search_fields = ["email", "^customer__number", "customer__name_key"]
    autocomplete_fields = ["customer"]
    actions = ["resend_selected", "revoke_selected"]
    actions_list = ["invite_all"]
    actions_detail = ["resend", "revoke"]

    def get_fields(self, request: HttpRequest, obj: Invitation | None = None) -> list[Any]:
        return (
            [*self.list_display, "group", "accepted_at", "revoked_at"]
            if obj
            else ["customer", "email", "role", "group"]
        )

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        asked = request.GET.get("customer", "")[:18]
        customer = Customer.objects.filter(pk=asked).first() if asked.isdecimal() else None
        return {"customer": customer, "email": customer.email} if customer else {}

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "email":
            kwargs["help_text"] = _("Saving mails a link that works once, for seven days.")
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.has_invite_permission(request)

    def has_invite_permission(self, request: HttpRequest, object_id: Any = None) -> bool:
        return request.user.has_perm("portal.invite_customer")

    def save_model(self, request: Any, obj: Invitation, form: Any, change: bool) -> None:
        if obj.group and obj.group_id != group_id_of(obj.customer):
            raise Refusal(_("This customer is not in that group."))
        sent = invite(
            customer=obj.customer,
            email=obj.email,
            now=timezone.now(),
            user=request.user,
            role=form.cleaned_data["role"],
            group=obj.group,
        )
        obj.pk = sent.pk

    @admin.display(description=_("status"))
    def status(self, invitation: Invitation) -> str:
        status = invitation.status_at(timezone.now())
        return badge(status.label, _TONES.get(status, "quiet"))

    @action(description=_("Invite a plan's customers"), permissions=["invite"])
    def invite_all(self, request: HttpRequest) -> HttpResponse:
        return operation_page(
            request,
            title=_("Invite a plan's customers"),
            introduction=_(
                "Mails every present customer of the plan who has an address and has never "
                "registered, unless their link still works or was revoked."
            ),
            form_class=PlanForm,
            submit_label=_("Send the invitations"),
            perform=lambda data: redirect(
                tasks.invite_customers.start(user=request.user, plan_id=data["plan"].pk)
            ),
            back_url=list_url(Invitation),
        )

    @action(description=_("Send a new link"), permissions=["invite"])
    def resend(self, request: Any, object_id: str) -> HttpResponse:
        return self.ask(
            request,
            object_id,
            lambda row: _invite_again(row, request.user),
            submit_label=_("Send a new link"),
            introduction=_("The earlier link will stop working."),
            done=_("The invitation is in the outbox."),
        )

    @action(description=_("Revoke the invitation"), permissions=["invite"])
    def revoke(self, request: HttpRequest, object_id: str) -> HttpResponse:
        return self.ask(
            request,
            object_id,
            lambda row: revoke_invitation(invitation=row, now=timezone.now()),
            submit_label=_("Revoke the invitation"),
            introduction=_("The earlier link will stop working."),
            done=_("The invitation was revoked."),
        )

    @admin.action(description=_("Send a new link"), permissions=["invite"])
    def resend_selected(self, request: Any, queryset: QuerySet[Any]) -> HttpResponse:
        return self._ask_for_each(
            request,
            queryset,
            lambda row: _invite_again(row, request.user),
            title=_("Send a new link"),
            introduction=_("The earlier link will stop working."),
            # Ticking a whole page must not let in again someone who was shut out on purpose.
            check=lambda row: (
                _("It has been used or revoked.") if row.accepted_at or row.revoked_at else ""
            ),
            facts=lambda row: [(_("status"), self.status(row))],
        )

    @admin.action(description=_("Revoke the invitation"), permissions=["invite"])
    def revoke_selected(self, request: HttpRequest, queryset: QuerySet[Any]) -> HttpResponse:
        return self._ask_for_each(
            request,
            queryset,
            lambda row: revoke_invitation(invitation=row, now=timezone.now()),
            title=_("Revoke the invitation"),
            introduction=_("The earlier link will stop working."),
            facts=lambda row: [(_("status"), self.status(row))],
        )


@admin.register(Membership)
class MembershipAdmin(AccessAdmin):
    list_select_related = ["user", "customer", "group"]
    list_filter = ["role"]
    list_display = [
        "address",
        "customer_link",
        "role",
        "group",
        "status",
        "granted_at",
        "last_sign_in",
    ]
    fields = [
        "address",
        "customer_link",
        "role",
        "group",
        "status",
        "granted_at",
        "notices_since",
        "revoked_at",
        "revoked_by",
    ]
    search_fields = ["user__email", "^customer__number", "customer__name_key"]
    actions = ["set_role_of_selected", "revoke_selected"]
    actions_detail = ["set_rights", "revoke"]

    def has_rights_permission(self, request: HttpRequest, object_id: Any = None) -> bool:
        return request.user.has_perm("portal.set_portal_role")

    def has_revoke_permission(self, request: HttpRequest, object_id: Any = None) -> bool:
        return request.user.has_perm("portal.revoke_membership")

    @admin.display(description=_("mail address"))
    def address(self, membership: Membership) -> str:
        return membership.user.email

    @admin.display(description=_("last sign-in"))
    def last_sign_in(self, membership: Membership) -> Any:
        moment = membership.user.last_login
        return f"{timezone.localtime(moment):%Y-%m-%d %H:%M}" if moment else "-"

    @admin.display(description=_("status"))
    def status(self, membership: Membership) -> str:
        if membership.revoked_at:
            return badge(_("Revoked"), "quiet")
        return badge(_("Has access"), "success")

    @action(description=_("Revoke access"), permissions=["revoke"])
    def revoke(self, request: Any, object_id: str) -> HttpResponse:
        return self.ask(
            request,
            object_id,
            lambda row: revoke_access(membership=row, now=timezone.now(), user=request.user),
            submit_label=_("Revoke access"),
            introduction=_(
                "From now on this user cannot see this customer's pages, even if signed in."
            ),
            done=_("Access was revoked."),
        )

    @admin.action(description=_("Revoke access"), permissions=["revoke"])
    def revoke_selected(self, request: Any, queryset: QuerySet[Any]) -> HttpResponse:
        return self._ask_for_each(
            request,
            queryset,
            lambda row: revoke_access(membership=row, now=timezone.now(), user=request.user),
            title=_("Revoke access"),
            introduction=_(
                "From now on this user cannot see this customer's pages, even if signed in."
            ),
            check=lambda row: _("Access was revoked.") if row.revoked_at else "",
        )

    @action(description=_("Set the role"), permissions=["rights"])
    def set_rights(self, request: HttpRequest, object_id: str) -> HttpResponse:
        row = self.readable_object(request, object_id)

        def perform(data: dict[str, Any]) -> None:
            group = _group_of(row.customer) if data.pop("whole_group") else None
            if group:
                require_changeable(request.user, group)
            _set_rights(membership=row, group=group, now=timezone.now(), **data)
            self.log_change(request, row, f"{row.get_role_display()} {group or ''}")

        return operation_page(
            request,
            title=f"{_('Set the role')}: {row}",
            submit_label=_("Set the role"),
            form_class=MembershipRightsForm,
            initial={
                "role": row.role,
                "whole_group": bool(row.group),
                "gets_notices": bool(row.notices_since),
            },
            perform=perform,
            back_url=admin_url(row),
            done=_("The user's rights were saved."),
        )

    @admin.action(description=_("Set the role"), permissions=["rights"])
    def set_role_of_selected(self, request: HttpRequest, queryset: QuerySet[Any]) -> HttpResponse:
        def perform(row: Membership, values: dict[str, Any]) -> None:
            kept: dict[str, Any] = {"group": row.group, "gets_notices": bool(row.notices_since)}
            _set_rights(membership=row, role=values["role"], now=timezone.now(), **kept)
            self.log_change(request, row, row.get_role_display())

        return bulk_page(
            request,
            queryset,
            title=_("Set the role"),
            form_class=PortalRoleForm,
            perform=perform,
            check=lambda row: _("Access was revoked.") if row.revoked_at else "",
        )
