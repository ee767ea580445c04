from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import Group
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from hikaseki.api._tokens import issue_token, revoke_token
from hikaseki.api.admin._limit_ticks import limit_ticks
from hikaseki.api.models import ApiToken
from hikaseki.core import clock
from hikaseki.core._scoping import visible
from hikaseki.core.admin._steps import StepsAdmin, step, step_page
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import admin_url, badge, list_url
from hikaseki.core.admin.fields import model_fields
from hikaseki.core.admin.pages import admin_page, operation_page, require, staff_user

_ISSUING = "api.issue_apitoken"


class TokenForm(forms.Form):
    def __init__(self, *args: Any, user: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        own = model_fields(ApiToken, ["name", "last_day"])
        own["name"].help_text = _("The system that will use it. The history shows this name.")
        self.fields = {
            "name": own["name"],
            "role": forms.ModelChoiceField(Group.objects.order_by("pk"), label=_("role")),
            **limit_ticks(
                user, holders_help=_("Whose stock and allocations a limited token may see.")
            ),
            "last_day": own["last_day"],
        }


@admin.register(ApiToken)
class ApiTokenAdmin(StepsAdmin, ReadOnlyAdmin):
    list_display = ["name", "role", "reach", "ending", "last_day", "last_used_at", "state"]
    list_select_related = ["user__staff_limit"]
    search_fields = ["name"]
    actions_detail = ["revoke"]

    def get_queryset(self, request: HttpRequest) -> Any:
        tokens = visible(super().get_queryset(request), request.user)
        limits = ("user__staff_limit__retailers", "user__staff_limit__holders")
        return tokens.prefetch_related("user__groups", *limits)

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        revoked = ["revoked_at", "revoked_by"] if obj.revoked_at else []
        return [*self.list_display, "history_name", "issued_at", "issued_by", *revoked]

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        return not lookup.startswith("sha256") and super().lookup_allowed(lookup, value, request)

    @admin.display(description=_("role"))
    def role(self, token: ApiToken) -> str:
        return ", ".join(group.name for group in token.user.groups.all()) or "-"

    @admin.display(description=_("Limited to"))
    def reach(self, token: ApiToken) -> str:
        limit = getattr(token.user, "staff_limit", None)
        return limit.names if limit else str(_("No limit"))

    @admin.display(description=_("Name in the history"))
    def history_name(self, token: ApiToken) -> str:
        return token.user.username

    @admin.display(description=_("status"))
    def state(self, token: ApiToken) -> str:
        if token.is_usable:
            return badge(_("Usable"), "success")
        return badge(_("Expired") if token.has_expired else _("Revoked"), "quiet")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(_ISSUING)

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require(request, _ISSUING)

        def issue(values: dict[str, Any]) -> HttpResponse:
            token, secret = issue_token(**values, as_of=clock.today(), user=staff_user(request))
            context = {"secret": secret, "token_url": admin_url(token), "opts": self.opts}
            return admin_page(request, "api/token_issued.html", title=token.name, context=context)

        return operation_page(
            request,
            title=_("Issue an API token"),
            introduction=_("With a token, another system may do what its role may do on screen."),
            form_class=partial(TokenForm, user=request.user),
            submit_label=_("Issue the token"),
            perform=issue,
            back_url=list_url(ApiToken),
            is_edit=False,
        )

    @step(_("Revoke the token"), permission=_ISSUING, when=lambda token: not token.revoked_at)
    def revoke(self, request: HttpRequest, token: ApiToken) -> HttpResponse:
        return step_page(
            request,
            token,
            introduction=_(
                "The system that uses it is refused from now on. This cannot be undone."
            ),
            facts=[(_("name"), token.name), (_("last characters"), token.ending)],
            submit_label=_("Revoke the token"),
            perform=lambda _values: revoke_token(token=token, user=staff_user(request)),
        )
