"""What matching adds to the pages of sites, whose own app knows nothing of it."""

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.admin.parties import SiteAdmin
from hikaseki.contracts.models import Site
from hikaseki.core._scoping import changeable
from hikaseki.core.admin._bulk import bulk_page
from hikaseki.core.admin._steps import step, step_page
from hikaseki.matching.operations._switch import switch_half_hours
from hikaseki.matching.queries._in_use import is_matching_in_use

_SWITCH_ON = "matching.add_halfhourswitch"
_KEEP = _("Keep half hours")
_WHAT_IS_KEPT = _(
    "From now on, importing the grid operator's monthly message as readings also keeps the site's "
    "half hours, for half-hourly matching. They never change a charge. For earlier months, import "
    "their messages again."
)


def _is_on(site: Site) -> bool:
    return hasattr(site, "half_hour_switch")


admin.site.unregister(Site)


@admin.register(Site)
class SwitchableSiteAdmin(SiteAdmin):
    actions = ["keep_selected_half_hours"]
    actions_detail = [*SiteAdmin.actions_detail, "keep_half_hours", "stop_half_hours"]

    @step(_KEEP, permission=_SWITCH_ON, when=lambda site: not _is_on(site))
    def keep_half_hours(self, request: HttpRequest, site: Site) -> HttpResponse:
        return step_page(
            request,
            site,
            introduction=_WHAT_IS_KEPT,
            perform=lambda _values: switch_half_hours(site=site, is_on=True),
        )

    @step(_("Stop keeping half hours"), permission="matching.delete_halfhourswitch", when=_is_on)
    def stop_half_hours(self, request: HttpRequest, site: Site) -> HttpResponse:
        return step_page(
            request,
            site,
            introduction=_("The half hours that are already kept stay, and so do their scores."),
            perform=lambda _values: switch_half_hours(site=site, is_on=False),
        )

    def has_switch_permission(self, request: HttpRequest) -> bool:
        # The list asks several times.
        if "_may_switch" not in vars(request):
            vars(request)["_may_switch"] = (
                request.user.has_perm(_SWITCH_ON) and is_matching_in_use()
            )
        return vars(request)["_may_switch"]

    @admin.action(description=_KEEP, permissions=["switch"])
    def keep_selected_half_hours(self, request: HttpRequest, sites: QuerySet[Site]) -> HttpResponse:
        return bulk_page(
            request,
            changeable(sites, request.user),
            title=_KEEP,
            introduction=_WHAT_IS_KEPT,
            perform=lambda site, _values: switch_half_hours(site=site, is_on=True),
        )
