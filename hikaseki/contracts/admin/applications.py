from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.contracts.admin import answering
from hikaseki.contracts.admin.answering import is_unanswered, stands
from hikaseki.contracts.models import Application
from hikaseki.contracts.operations import applications as operations
from hikaseki.contracts.queries.applications import quote_start
from hikaseki.contracts.queries.history import changes_in_words
from hikaseki.contracts.validation import TERMS_FIELDS
from hikaseki.core import clock
from hikaseki.core.admin._bulk import bulk_page
from hikaseki.core.admin._steps import Facts, StepReview, StepsAdmin, step, step_page
from hikaseki.core.admin.columns import admin_url, link_column
from hikaseki.core.admin.fields import (
    CodeField,
    day_field,
    filled,
    form_of,
    text_field,
    today_field,
)
from hikaseki.core.admin.pages import staff_user

_ANSWER = "contracts.answer_application"
_WHO_AND_WHEN = ["customer", "site", "plan", "applied_on", "wished_on"]
_MAIN_CONTRACT = ["main_plan", "main_starts_on", "main_term_last_day"]
_ACCEPTANCE_FORM = form_of(
    contract_number=CodeField(label=_("contract number"), max_length=40),
    accepted_on=today_field(_("answered on")),
    agreed_start=day_field(
        _("agreed first day"),
        required=False,
        help_text=_("Only if both sides agreed on a date other than the plan's."),
    ),
    agreed_reason=forms.CharField(
        label=_("reason for the agreed date"), max_length=300, required=False
    ),
    note=text_field(_("message to the customer"), required=False),
)


class ApplicationForm(forms.ModelForm):
    class Meta:
        field_classes = {"facility_code": CodeField}


@admin.register(Application)
class ApplicationAdmin(StepsAdmin):
    form = ApplicationForm
    list_display = ["applied_on", "customer_name", "site_name", "plan", "contract_link", "state"]
    list_filter = ["status", "plan"]
    list_select_related = ["customer", "site", "plan", "contract"]
    sortable_by = ()
    search_fields = ["^customer__number", "^site__supply_point", "customer__name_key"]
    autocomplete_fields = ["customer", "site"]
    actions = ["accept_selected", "refuse_selected"]
    actions_detail = ["accept", "refuse", "withdraw"]

    customer_name = link_column("customer", _("customer"), "name")
    site_name = link_column("site", _("supply site"), "name")
    contract_link = link_column("contract", _("contract number"))
    state = answering.status_badge

    @admin.display(description=_("contract terms"))
    def terms(self, application: Application) -> str:
        figures = {name: getattr(application, name) for name in TERMS_FIELDS}
        return changes_in_words({name: value for name, value in figures.items() if value}) or "-"

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        if obj:
            answer = ["note", "answered_on", "contract", "agreed_reason", "answer_note"]
            asked = filled(obj, [*_WHO_AND_WHEN, *_MAIN_CONTRACT])
            return [(None, {"fields": ["state", *asked, "terms", *filled(obj, answer)]})]
        figures = [name for name in TERMS_FIELDS if name not in Application.DESIGNATIONS]
        return [
            (None, {"fields": _WHO_AND_WHEN}),
            (_("Main contract"), {"fields": _MAIN_CONTRACT}),
            (_("Volume and price"), {"fields": figures}),
            (_("Designations"), {"fields": Application.DESIGNATIONS, "classes": ["collapse"]}),
            (None, {"fields": ["note"]}),
        ]

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"applied_on": clock.today(), **super().get_changeform_initial_data(request)}

    def save_model(self, request: HttpRequest, obj: Application, form: Any, change: bool) -> None:
        operations.submit_application(application=obj)

    def response_post_save_add(self, request: HttpRequest, obj: Any) -> HttpResponseRedirect:
        return HttpResponseRedirect(admin_url(obj))

    def has_answer_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(_ANSWER)

    @admin.action(description=_("Accept the selected applications"), permissions=["answer"])
    def accept_selected(self, request: HttpRequest, queryset: QuerySet[Any]) -> HttpResponse:
        # Always today, so that the first days under review are those that the contracts get.
        today = clock.today()
        fields = _ACCEPTANCE_FORM.base_fields
        return bulk_page(
            request,
            queryset,
            title=_("Accept the selected applications"),
            introduction=_("Acceptance makes the contract, and the customer is sent the answer."),
            check=answering.why_not_answerable,
            facts=lambda row: [
                (_("customer"), row.customer.name),
                (_("plan"), row.plan),
                (_("first day of the option"), quote_start(application=row, accepted_on=today)),
            ],
            form_class=form_of(note=fields["note"]),
            row_form_class=form_of(contract_number=fields["contract_number"]),
            perform=lambda row, values: operations.accept_application(
                application=row, accepted_on=today, user=staff_user(request), **values
            ),
        )

    @admin.action(description=_("Refuse the selected applications"), permissions=["answer"])
    def refuse_selected(self, request: HttpRequest, queryset: QuerySet[Any]) -> HttpResponse:
        return bulk_page(
            request,
            queryset,
            title=_("Refuse the selected applications"),
            check=answering.why_not_answerable,
            facts=_facts,
            form_class=answering.REFUSAL_FORM,
            perform=lambda row, values: operations.refuse_application(application=row, **values),
        )

    @step(pgettext_lazy("request", "Accept"), permission=_ANSWER, when=is_unanswered)
    def accept(self, request: HttpRequest, application: Application) -> HttpResponse:
        def preview(values: dict[str, Any]) -> StepReview:
            start = quote_start(application=application, accepted_on=values["accepted_on"])
            return StepReview([(_("first day of the option"), values["agreed_start"] or start)])

        return step_page(
            request,
            application,
            introduction=_("Acceptance makes the contract, and the customer is sent the answer."),
            facts=_facts(application),
            form_class=_ACCEPTANCE_FORM,
            preview=preview,
            perform=lambda values: operations.accept_application(
                application=application, user=staff_user(request), **values
            ),
        )

    @step(pgettext_lazy("request", "Refuse"), permission=_ANSWER, when=is_unanswered)
    def refuse(self, request: HttpRequest, application: Application) -> HttpResponse:
        return step_page(
            request,
            application,
            facts=_facts(application),
            form_class=answering.REFUSAL_FORM,
            perform=lambda values: operations.refuse_application(application=application, **values),
        )

    @step(pgettext_lazy("request", "Withdraw"), permission=_ANSWER, when=stands)
    def withdraw(self, request: HttpRequest, application: Application) -> HttpResponse:
        return step_page(
            request,
            application,
            introduction=_("If it was accepted, its contract is deleted, unless that is billed."),
            facts=_facts(application),
            form_class=answering.WITHDRAWAL_FORM,
            perform=lambda values: operations.withdraw_application(
                application=application, **values
            ),
        )


def _facts(application: Application) -> Facts:
    return [
        (_("customer"), application.customer.name),
        (_("supply site"), application.site.name),
        (_("plan"), application.plan),
        (_("start of a contract"), application.plan.get_start_rule_display()),
    ]
