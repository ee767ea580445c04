"""Users and roles. Importing the stock admins first lets these replace them."""

from typing import Any

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from django import forms
from django.apps import apps
from django.contrib import admin
from django.contrib.auth import admin as stock
from django.contrib.auth import forms as auth_forms
from django.contrib.auth.models import Group, Permission, User
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from unfold import forms as unfold_forms
from unfold.decorators import action
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from hikaseki.backoffice import roles
from hikaseki.backoffice.admin._identity_field import IdentityFormMixin, identity_fieldsets
from hikaseki.backoffice.admin._limit_fields import LIMIT_FIELDSET, LimitFormMixin
from hikaseki.backoffice.admin.permission_labels import permission_label
from hikaseki.core._scoping import scope_of, seeing_as
from hikaseki.core.admin.base import BaseAdmin
from hikaseki.core.admin.columns import admin_url
from hikaseki.core.admin.pages import operation_page

# allauth's own screens would show TOTP secrets and let an address be attached to anyone.
admin.site.unregister([User, Group, EmailAddress, Authenticator])
if apps.is_installed("allauth.socialaccount"):
    admin.site.unregister(apps.get_app_config("socialaccount").get_models())


class OwnAddressMixin(forms.ModelForm):
    def clean_email(self) -> str:
        email: str = self.cleaned_data["email"].lower()
        if email and User.objects.filter(email__iexact=email).exclude(pk=self.instance.pk).exists():
            raise forms.ValidationError(_("Another user has this mail address."))
        return email


class UserChangeForm(OwnAddressMixin, LimitFormMixin, IdentityFormMixin, auth_forms.UserChangeForm):
    # It would show the hash's algorithm and salt.
    password = None  # type: ignore[assignment]


class UserCreationForm(OwnAddressMixin, LimitFormMixin, unfold_forms.UserCreationForm):
    pass


@admin.register(User)
class UserAdmin(stock.UserAdmin, BaseAdmin):
    form = UserChangeForm
    add_form = UserCreationForm
    change_password_form = unfold_forms.AdminPasswordChangeForm
    list_display = [
        "username",
        "email",
        "role_names",
        "reach_names",
        "has_totp",
        "is_active",
        "last_login",
    ]
    list_filter = ["is_staff", "is_active", "groups"]
    ordering = ["-pk"]
    readonly_fields = ["password_link", "last_login", "date_joined"]
    filter_horizontal = ()
    fieldsets = [
        (None, {"fields": ["username", "password_link", "last_name", "first_name", "email"]}),
        (_("Rights"), {"fields": ["is_active", "is_staff", "groups", "is_superuser"]}),
        LIMIT_FIELDSET,
        (_("Activity"), {"fields": ["last_login", "date_joined"]}),
    ]
    add_fieldsets = [
        (None, {"fields": ["username", "email", "password1", "password2", "is_staff", "groups"]}),
        LIMIT_FIELDSET,
    ]
    actions_detail = ["remove_totp"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        totp = Authenticator.objects.filter(user=OuterRef("pk"), type=Authenticator.Type.TOTP)
        people = super().get_queryset(request).filter(api_token=None)
        return people.annotate(totp=Exists(totp)).prefetch_related(
            "groups", "staff_limit__retailers", "staff_limit__holders"
        )

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        return [*super().get_fieldsets(request, obj), *(identity_fieldsets() if obj else ())]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        return [*self.readonly_fields, *(["is_superuser"] if scope_of(request.user) else [])]

    def get_form(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        form_class = super().get_form(request, *args, **kwargs)
        return type(form_class.__name__, (form_class,), {"editor": request.user})

    def user_change_password(self, request: HttpRequest, id: str, form_url: str = "") -> Any:
        with seeing_as(None):
            return super().user_change_password(request, id, form_url)

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"is_staff": True}

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        return forms.ModelMultipleChoiceField(
            Group.objects.order_by("pk"),
            required=False,
            label=_("Roles"),
            widget=UnfoldAdminCheckboxSelectMultipleWidget,
        )

    def save_model(self, request: HttpRequest, obj: User, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        # A former address that allauth had noted could still reset the password.
        EmailAddress.objects.filter(user=obj).exclude(email=obj.email).delete()

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        # The history names its users, so one who leaves is made inactive instead.
        return False

    @admin.display(description=_("Password"))
    def password_link(self, user: User) -> str:
        return format_html('<a class="link" href="../password/">{}</a>', _("Set a new password"))

    @admin.display(description=_("Roles"))
    def role_names(self, user: User) -> str:
        names = [str(_("Superuser"))] if user.is_superuser else []
        return ", ".join([*names, *(group.name for group in user.groups.all())]) or "-"

    @admin.display(description=_("Limited to"))
    def reach_names(self, user: User) -> str:
        limit = getattr(user, "staff_limit", None)
        return limit.names if limit else str(_("No limit") if user.is_staff else "-")

    @admin.display(description=_("Two-factor authentication"), boolean=True)
    def has_totp(self, user: Any) -> bool:
        return bool(user.totp)

    @action(description=_("Reset two-factor authentication"), permissions=["reset"])
    def remove_totp(self, request: HttpRequest, object_id: str) -> HttpResponse:
        user = self.readable_object(request, object_id)
        done = _("Two-factor authentication was reset.")

        def perform(data: dict[str, Any]) -> None:
            Authenticator.objects.filter(user=user).delete()
            self.log_change(request, user, str(done))

        return operation_page(
            request,
            title=f"{_('Reset two-factor authentication')}: {user}",
            introduction=_("For a user who has lost their device. Make sure who is asking first."),
            submit_label=_("Reset two-factor authentication"),
            perform=perform,
            done=done,
            back_url=admin_url(user),
        )

    def has_reset_permission(self, request: HttpRequest, object_id: Any = None) -> bool:
        return self.has_change_permission(request)


class PermissionsField(forms.ModelMultipleChoiceField):
    def label_from_instance(self, obj: Permission) -> str:
        return permission_label(obj)


@admin.register(Group)
class GroupAdmin(stock.GroupAdmin, BaseAdmin):
    ordering = ["pk"]

    def formfield_for_manytomany(self, db_field: Any, request: Any = None, **kwargs: Any) -> Any:
        """Offers only the permissions that some screen asks for."""
        field: Any = super().formfield_for_manytomany(db_field, request, **kwargs)
        field.widget.attrs["size"] = 20
        permissions = Permission.objects.select_related("content_type")
        used = [
            permission.pk
            for permission in permissions
            if f"{permission.content_type.app_label}.{permission.codename}"
            in roles.ADMINISTRATOR.permissions
        ]
        return PermissionsField(
            permissions.filter(pk__in=used), required=False, label=_("Rights"), widget=field.widget
        )
