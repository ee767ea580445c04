from copy import copy
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from hikaseki.billing.admin.filters import HeldFilter, MonthReadFilter
from hikaseki.billing.models import Reading, ReadingAcceptance, ReadingCorrection
from hikaseki.billing.operations.acceptances import accept_readings, withdraw_acceptances
from hikaseki.billing.operations.readings import save_reading, withdraw_reading
from hikaseki.billing.queries.held_readings import held_readings, would_be_held
from hikaseki.core import clock, formats
from hikaseki.core._scoping import changeable
from hikaseki.core.admin._steps import StepsAdmin, step, step_page
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import badge, link_column, number_column
from hikaseki.core.admin.fields import form_of
from hikaseki.core.admin.pages import staff_user
from hikaseki.core.errors import Refusal

_SITE_SEARCH = ["^site__supply_point", "^site__contracts__number", "site__name_key"]
_SITE_SEARCH_HELP = _("Supply point, contract number or site name")
_ACCEPT = "billing.accept_reading"
_HELD_UNTIL = _("It is held until it is corrected or accepted.")


def _why_implausible(reading: Reading) -> str:
    return next(iter(would_be_held({reading.site_id: [reading.metered]}).values()), "")


@admin.register(Reading)
class ReadingAdmin(StepsAdmin):
    actions_detail = ["accept"]
    import_kinds = ["usage"]
    export_kind = "usage"
    list_select_related = ["site"]
    list_display = ["supply_point", "site_name", "first_day", "last_day", "usage", "backup"]
    list_filter = [MonthReadFilter, HeldFilter]
    sortable_by = ["last_day"]
    search_fields = _SITE_SEARCH
    search_help_text = _SITE_SEARCH_HELP
    autocomplete_fields = ["site"]
    fieldsets = [
        (
            None,
            {
                "fields": ["site", "first_day", "last_day", "kwh", "backup_kwh"],
                "description": _(
                    "If a billed reading is corrected or deleted, the next billing run reverses "
                    "its charge. To change the period, delete the reading and add it again."
                ),
            },
        )
    ]

    site_name = link_column("site", _("supply site"), "name")
    usage = number_column("kwh", _("usage (kWh)"))
    backup = number_column("backup_kwh", _("backup supply (kWh)"))

    @admin.display(description=_("supply point number"))
    def supply_point(self, reading: Reading) -> str:
        return formats.supply_point(reading.site.supply_point)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["site", "first_day", "last_day"] if obj else []

    def save_model(self, request: HttpRequest, obj: Reading, form: Any, change: bool) -> None:
        save_reading(reading=obj, user=staff_user(request))
        if why := _why_implausible(obj):
            messages.warning(request, f"{why} {_HELD_UNTIL}")
        if obj.last_day > clock.today():
            text = _("%(point)s ends on %(day)s, which has not come yet.")
            messages.warning(request, text % {"point": obj.site.supply_point, "day": obj.last_day})

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        reading = context["original"]
        if reading and request.method == "GET" and (why := _why_implausible(reading)):
            messages.warning(request, f"{why} {_HELD_UNTIL}")
        return super().render_change_form(request, context, *args, **kwargs)

    @step(_("Accept as right"), permission=_ACCEPT, when=_why_implausible)
    def accept(self, request: HttpRequest, reading: Reading) -> HttpResponse:
        def perform(figures: dict[str, Any]) -> None:
            seen = copy(reading)
            seen.kwh, seen.backup_kwh = figures["kwh"], figures["backup_kwh"]
            if not accept_readings(readings=[seen], user=staff_user(request)):
                raise Refusal(_("This reading needs no acceptance."))

        facts = [
            (_("supply site"), reading.site),
            (_("Days covered"), f"{reading.first_day}～{reading.last_day}"),
            (_("usage (kWh)"), formats.number(reading.kwh)),
            (_("reason"), _why_implausible(reading) or "-"),
        ]
        for held in held_readings(reading_ids=[reading.pk]):
            facts.append((_("amount (yen)"), formats.sen(held.would_be_sen)))
        shown = forms.DecimalField(widget=forms.HiddenInput)
        return step_page(
            request,
            reading,
            introduction=_(
                "Accept it only if the meter really read this. The next billing run charges it."
            ),
            facts=facts,
            form_class=form_of(kwh=shown, backup_kwh=shown),
            initial={"kwh": reading.kwh, "backup_kwh": reading.backup_kwh},
            perform=perform,
            submit_label=_("Accept as right"),
        )

    def delete_model(self, request: HttpRequest, obj: Reading) -> None:
        withdraw_reading(reading=obj, user=staff_user(request))


@admin.register(ReadingCorrection)
class ReadingCorrectionAdmin(ReadOnlyAdmin):
    list_display = ["made_at", "site_name", "first_day", "last_day", "before", "after", "made_by"]
    list_select_related = ["site", "made_by"]
    sortable_by = ()
    search_fields = _SITE_SEARCH
    search_help_text = _SITE_SEARCH_HELP

    site_name = link_column("site", _("supply site"), "name")
    before = number_column("old_kwh", _("usage before (kWh)"))
    _new_kwh = number_column("new_kwh", "")

    @admin.display(description=_("usage after (kWh)"))
    def after(self, correction: ReadingCorrection) -> str:
        if correction.new_kwh is None:
            return badge(_("Reading withdrawn"), "quiet")
        return self._new_kwh(correction)


@admin.register(ReadingAcceptance)
class ReadingAcceptanceAdmin(ReadOnlyAdmin):
    list_display = [
        "accepted_at",
        "site_name",
        "first_day",
        "last_day",
        "usage",
        "accepted_by",
        "withdrawn_at",
    ]
    list_select_related = ["site", "accepted_by"]
    sortable_by = ()
    search_fields = _SITE_SEARCH
    search_help_text = _SITE_SEARCH_HELP
    actions = ["withdraw_selected"]

    site_name = link_column("site", _("supply site"), "name")
    usage = number_column("kwh", _("usage (kWh)"))

    def has_accept_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(_ACCEPT)

    @admin.action(description=_("Take the selected acceptances back"), permissions=["accept"])
    def withdraw_selected(self, request: HttpRequest, queryset: QuerySet[Any]) -> None:
        own = changeable(queryset, request.user)
        count = withdraw_acceptances(acceptances=own, user=staff_user(request))
        text = _("Acceptances taken back: %(count)s. The next run reverses their charges.")
        messages.success(request, text % {"count": formats.number(count)})
