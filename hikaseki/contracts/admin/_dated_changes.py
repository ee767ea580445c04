"""Changing a site or a plan from a date, and the lists of such changes."""

from collections.abc import Iterator
from datetime import date
from typing import Any, ClassVar

from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Case, OuterRef, Subquery, When
from django.db.models.functions import Coalesce
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.choices import VOLTAGES
from hikaseki.contracts.models import ContractRequest, MeteringChange, Plan, PricingChange, Site
from hikaseki.contracts.models.plans import PRICING_RULES
from hikaseki.contracts.operations import metering_changes, pricing_changes
from hikaseki.contracts.rules.metering import cycle_holding, cycle_period
from hikaseki.contracts.rules.statuses import STANDING_REQUESTS
from hikaseki.core import clock
from hikaseki.core.admin._dated import DatedAdmin
from hikaseki.core.admin._steps import (
    StepReview,
    StepsAdmin,
    step,
    step_page,
)
from hikaseki.core.admin.columns import add_url, admin_link, admin_url, link_column
from hikaseki.core.admin.fields import form_of, model_fields
from hikaseki.core.admin.history import _in_words
from hikaseki.core.admin.pages import staff_user


class _ChangingAdmin(DatedAdmin):
    """Lists a record's dated changes above its form."""

    changes_relation: ClassVar[str]

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if record := context["original"]:
            changes = getattr(record, self.changes_relation).order_by("starts_on")
            context["dated_changes"] = list(_described(record, changes))
        return super().render_change_form(request, context, *args, **kwargs)


def _described(record: Any, changes: Any) -> Iterator[tuple[str, str]]:
    values = dict(vars(record))
    for change in changes:
        words = []
        for name, new in change.new_values.items():
            field, old, values[name] = record._meta.get_field(name), values[name], new
            if new != old:
                label = capfirst(field.verbose_name)
                words.append(f"{label}: {_in_words(field, old)} → {_in_words(field, new)}")
        yield admin_link(change, change.starts_on.isoformat()), " / ".join(words) or "-"


class VoltageFilter(admin.SimpleListFilter):
    """Today's voltage, which need not be the one on the site's row."""

    title = _("voltage")
    parameter_name = "voltage__exact"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[Any]:
        return list(VOLTAGES.items())

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        if not self.value():
            return queryset
        begun = MeteringChange.objects.filter(site=OuterRef("pk"), starts_on__lte=clock.today())
        latest = begun.exclude(voltage="").order_by("-starts_on").values("voltage")[:1]
        present = Case(
            When(later_changes="", then="voltage"), default=Coalesce(Subquery(latest), "voltage")
        )
        return queryset.alias(present=present).filter(present=self.value())


class DatedSiteAdmin(_ChangingAdmin, StepsAdmin):
    dated_fields = ("supply_point", *MeteringChange.FACTS)
    changes_relation = "metering_changes"
    actions_detail = ["change_from"]

    def dated_change_url(self, request: HttpRequest, record: Site) -> str:
        may = request.user.has_perm("contracts.add_meteringchange")
        return reverse("admin:contracts_site_change_from", args=[record.pk]) if may else ""

    @step(_("Change the metering day or voltage"), permission="contracts.add_meteringchange")
    def change_from(self, request: HttpRequest, site: Site) -> HttpResponse:
        def perform(values: dict[str, Any]) -> None:
            if not metering_changes.change_site_from(site=site, **values, user=staff_user(request)):
                raise ValidationError(_("Give a metering day or voltage that is new on that day."))

        @transaction.atomic
        def preview(values: dict[str, Any]) -> StepReview:
            requests = ContractRequest.objects.filter(
                contract__site=site, status__in=STANDING_REQUESTS
            ).select_related("contract")
            before = dict(requests.values_list("pk", "effective_on"))
            perform(values)
            facts = list(_cycles_around(site, values["starts_on"]))
            for each in requests:
                if (old := before[each.pk]) != each.effective_on:
                    facts.append((each, f"{old} → {each.effective_on}"))
                elif old >= values["starts_on"]:
                    facts.append((each, _("Stays on %(day)s") % {"day": old}))
            transaction.set_rollback(True)
            return StepReview(facts)

        return step_page(
            request,
            site,
            introduction=_(
                "Give the first day under the new values. Earlier readings, years and notices "
                "stay as they are, and unanswered requests move to the new metering dates."
            ),
            facts=[
                (_("supply site"), site),
                (_("metering day"), site.today.metering_day),
                (_("voltage"), site.today.get_voltage_display()),
            ],
            form_class=form_of(
                **model_fields(MeteringChange, ["starts_on", *MeteringChange.FACTS])
            ),
            preview=preview,
            perform=perform,
        )


def _cycles_around(site: Site, day: date) -> Iterator[tuple[Any, Any]]:
    yield _("metering day"), site.metering_days.on(day)
    yield _("voltage"), site.on(day).get_voltage_display()
    for cycle in (cycle_holding(day, site.metering_days) + n for n in (-1, 0, 1)):
        days = cycle_period(cycle, site.metering_days)
        yield _("Cycle %(month)s") % {"month": cycle}, f"{days.start}～{days.last_day}"


@admin.register(MeteringChange)
class MeteringChangeAdmin(DatedAdmin):
    import_kinds = ["site-changes"]
    export_kind = "site-changes"
    fields = ["site", "starts_on", *MeteringChange.FACTS]
    carried_fields = ["site"]
    list_display = ["starts_on", "site_name", "metering_day", "voltage"]
    list_select_related = ["site"]
    search_fields = ["^site__supply_point", "site__name_key"]
    search_help_text = _("Supply point number or site name")
    autocomplete_fields = ["site"]

    site_name = link_column("site", _("supply site"))

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["site"] if obj else []

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        metering_changes.save_metering_change(change=obj, user=staff_user(request))

    def delete_model(self, request: HttpRequest, obj: MeteringChange) -> None:
        metering_changes.delete_metering_change(change=obj, user=staff_user(request))


class DatedPlanAdmin(_ChangingAdmin):
    dated_fields = (*PRICING_RULES, "year_rule")
    changes_relation = "pricing_changes"

    def dated_change_url(self, request: HttpRequest, record: Plan) -> str:
        may = request.user.has_perm("contracts.add_pricingchange")
        return add_url(PricingChange, plan=record.pk) if may else ""


@admin.register(PricingChange)
class PricingChangeAdmin(DatedAdmin):
    carried_fields = ["plan"]
    list_display = ["plan", "starts_on", "volume_rule", "price_basis"]
    list_select_related = ["plan"]
    fieldsets = [
        (
            None,
            {
                "fields": ["plan", "starts_on", *PRICING_RULES],
                "description": _(
                    "These rules apply to each site's cycles that open on or after the day. "
                    "To tell customers, enter an amendment of the terms too."
                ),
            },
        )
    ]

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        """A change starts as a copy of the latest rules, so that none is lost unseen."""
        initial = super().get_changeform_initial_data(request)
        plans = (plan for plan in Plan.objects.all() if str(plan.pk) == initial.get("plan"))
        rules = {name: getattr(plan.on(date.max), name) for plan in plans for name in PRICING_RULES}
        return rules | initial

    def save_model(self, request: HttpRequest, obj: PricingChange, form: Any, change: bool) -> None:
        pricing_changes.save_pricing_change(change=obj)

    def delete_model(self, request: HttpRequest, obj: PricingChange) -> None:
        pricing_changes.delete_pricing_change(change=obj)

    def response_post_save_add(self, request: HttpRequest, obj: Any) -> HttpResponseRedirect:
        return HttpResponseRedirect(admin_url(obj.plan))
