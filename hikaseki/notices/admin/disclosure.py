"""Entering a plan's disclosure. Whatever is saved is public, so shares must add up."""

from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext
from unfold.admin import TabularInline

from hikaseki.core import charts, formats
from hikaseki.core.admin.base import MasterDataAdmin
from hikaseki.core.admin.columns import badge, number_column
from hikaseki.notices.models import Disclosure, PlannedCertificateShare, PowerMixShare
from hikaseki.notices.queries.disclosure import figures_of
from hikaseki.notices.queries.disclosure_duties import has_actual_figures, has_plan_figures


class SharesFormSet(forms.BaseInlineFormSet):
    def clean(self) -> None:
        super().clean()
        if any(self.errors):
            return
        kept = [row for row in self.cleaned_data if row and not row.get("DELETE")]
        for name, field in self.form.base_fields.items():
            if not name.endswith("percent"):
                continue
            shares: list[Decimal] = [row[name] for row in kept if row.get(name) is not None]
            if shares and sum(shares) != 100:
                raise forms.ValidationError(
                    _("“%(column)s” adds up to %(total)s. It must be 100, or left empty."),
                    params={"column": field.label, "total": formats.number(sum(shares))},
                )


class SharesInline(TabularInline):
    formset = SharesFormSet
    hide_title = True

    def get_extra(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> int:
        return 0 if obj else 3


class PowerMixInline(SharesInline):
    model = PowerMixShare


class PlannedCertificateInline(SharesInline):
    model = PlannedCertificateShare


def _entered(is_entered: bool) -> str:
    if is_entered:
        return badge(pgettext("disclosure", "Entered"), "success")
    return badge(pgettext("disclosure", "Incomplete"), "quiet")


@admin.register(Disclosure)
class DisclosureAdmin(MasterDataAdmin):
    list_display = ["plan", "year", "planned", "actual", "factor"]
    list_filter = ["plan"]
    list_select_related = ["plan"]
    inlines = [PowerMixInline, PlannedCertificateInline]

    factor = number_column("emission_factor", _("adjusted emission factor (kg-CO2/kWh)"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Disclosure]:
        return super().get_queryset(request).prefetch_related("power_mix", "planned_certificates")

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["certificates_used"] if obj else []

    @admin.display(description=_("planned figures"))
    def planned(self, disclosure: Disclosure) -> str:
        return _entered(has_plan_figures(disclosure))

    @admin.display(description=_("actual figures"))
    def actual(self, disclosure: Disclosure) -> str:
        return _entered(has_actual_figures(disclosure))

    @admin.display(description=_("actual use of certificates"))
    def certificates_used(self, disclosure: Disclosure) -> str:
        used = figures_of(plan=disclosure.plan, year=disclosure.year).actual.sources
        if not used:
            return str(_("It appears here once the year's allocation is confirmed."))
        return charts.share_chart(
            title=_("From the confirmed allocation"),
            shares=[charts.Share(share.label, share.kwh or 0, share.colour) for share in used],
        )
