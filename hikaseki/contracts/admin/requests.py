from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.contracts.admin import answering
from hikaseki.contracts.admin.answering import is_unanswered, stands
from hikaseki.contracts.admin.request_forms import contract_facts, request_facts, request_form
from hikaseki.contracts.choices import Party
from hikaseki.contracts.models import ContractRequest
from hikaseki.contracts.operations import requests as operations
from hikaseki.contracts.queries.history import changes_in_words
from hikaseki.core import clock
from hikaseki.core.admin._bulk import bulk_page
from hikaseki.core.admin._steps import StepsAdmin, step, step_page
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import badge, link_column
from hikaseki.core.admin.fields import day_field, filled, form_of, today_field
from hikaseki.core.admin.pages import staff_user

_ANSWER = "contracts.answer_contractrequest"
_ON_ACCEPTANCE = _(
    "The customer is sent the answer. If the effective date is past, the next billing "
    "run corrects the days since."
)


def _permission(asked: ContractRequest) -> str:
    return "contracts.terminate_contract" if asked.is_termination else _ANSWER


@admin.register(ContractRequest)
class ContractRequestAdmin(StepsAdmin, ReadOnlyAdmin):
    import_kinds = ["requests"]
    export_kind = "requests"
    list_display = [
        *("requested_on", "contract_link", "customer_name", "kind", "requested_by"),
        *("new_terms", "effective_on", "deadline", "state"),
    ]
    list_filter = ["status", "kind", "requested_by", "contract__plan"]
    list_select_related = ["contract__customer", "new_plan"]
    sortable_by = ["requested_on", "effective_on"]
    search_fields = ["^contract__number", "contract__customer__name_key"]
    search_help_text = _("Contract number or customer name")
    actions = ["accept_selected", "refuse_selected"]
    actions_detail = ["accept", "refuse", "amend", "agree_on_date", "withdraw"]

    contract_link = link_column("contract", _("contract number"))
    customer_name = link_column("contract.customer", _("customer"), "name")
    state = answering.status_badge

    @admin.display(description=_("new terms"))
    def new_terms(self, asked: ContractRequest) -> str:
        return changes_in_words(asked.summary) or "-"

    @admin.display(description=_("answer due"))
    def deadline(self, asked: ContractRequest) -> Any:
        due_on = asked.answer_due_on
        is_late = due_on and is_unanswered(asked) and due_on < clock.today()
        return badge(due_on, "danger") if is_late else due_on

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        return [
            *("state", "contract_link", "customer_name", "kind", "requested_by"),
            *filled(obj, ["requested_on", "received_on", "wished_on", "effective_on"]),
            *(["new_terms"] if obj.is_change else []),
            *filled(obj, ["agreed_reason", "ground", "offer", "note", "answer_due_on"]),
            *filled(obj, ["answered_on", "answer_note", "successor"]),
        ]

    def has_answer_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(_ANSWER)

    @admin.action(description=_("Accept the selected requests"), permissions=["answer"])
    def accept_selected(
        self, request: HttpRequest, queryset: QuerySet[ContractRequest]
    ) -> HttpResponse:
        return _bulk_page(
            request,
            queryset,
            title=_("Accept the selected requests"),
            introduction=_ON_ACCEPTANCE,
            form_class=answering.ACCEPTANCE_FORM,
            check=_why_not_in_bulk,
            operation=operations.accept_request,
            done=_("Requests accepted: %(count)s"),
        )

    @admin.action(description=_("Refuse the selected requests"), permissions=["answer"])
    def refuse_selected(self, request: HttpRequest, queryset: QuerySet[Any]) -> HttpResponse:
        return _bulk_page(
            request,
            queryset,
            title=_("Refuse the selected requests"),
            form_class=answering.REFUSAL_FORM,
            check=lambda asked: (
                _why_not_in_bulk(asked)
                or ("" if asked.is_change else _("Only a request for a change can be refused."))
            ),
            operation=operations.refuse_request,
        )

    @step(pgettext_lazy("request", "Accept"), permission=_permission, when=is_unanswered)
    def accept(self, request: HttpRequest, asked: ContractRequest) -> HttpResponse:
        return _page(
            request,
            asked,
            introduction=_ON_ACCEPTANCE,
            form_class=answering.ACCEPTANCE_FORM,
            operation=operations.accept_request,
        )

    @step(
        pgettext_lazy("request", "Refuse"),
        permission=_permission,
        when=lambda asked: is_unanswered(asked) and asked.is_change,
    )
    def refuse(self, request: HttpRequest, asked: ContractRequest) -> HttpResponse:
        return _page(
            request,
            asked,
            form_class=answering.REFUSAL_FORM,
            operation=operations.refuse_request,
        )

    @step(pgettext_lazy("request", "Withdraw"), permission=_permission, when=stands)
    def withdraw(self, request: HttpRequest, asked: ContractRequest) -> HttpResponse:
        return _page(
            request,
            asked,
            introduction=_("The contract goes back to what it would be without this request."),
            form_class=answering.WITHDRAWAL_FORM,
            operation=operations.withdraw_request,
        )

    @step(_("Agree on another date"), permission=_permission, when=stands)
    def agree_on_date(self, request: HttpRequest, asked: ContractRequest) -> HttpResponse:
        return _page(
            request,
            asked,
            introduction=_(
                "From the effective date on, the new terms apply or the option no longer does. "
                "It need not be a metering date."
            ),
            form_class=form_of(
                effective_on=day_field(_("agreed effective date")),
                reason=forms.CharField(label=_("reason for the agreed date"), max_length=300),
                agreed_on=today_field(_("agreed on")),
            ),
            operation=operations.agree_on_date,
        )

    @step(_("Revise the request"), permission=_permission, when=is_unanswered)
    def amend(self, request: HttpRequest, asked: ContractRequest) -> HttpResponse:
        def operation(*, request: ContractRequest, user: Any, **values: Any) -> None:
            for name, value in values.items():
                setattr(request, name, value)
            operations.amend_request(request=request, amended_on=clock.today(), user=user)

        form_class = request_form(asked.contract, asked.kind, asked.requested_by)
        initial = {name: getattr(asked, name) for name in form_class.base_fields}
        return _page(
            request,
            asked,
            form_class=form_class,
            initial=initial if asked.agreed_reason else initial | {"effective_on": None},
            operation=operation,
        )


def _page(
    request: HttpRequest, asked: ContractRequest, *, operation: Any, **options: Any
) -> HttpResponse:
    return step_page(
        request,
        asked,
        facts=[*contract_facts(asked.contract), *request_facts(asked)],
        perform=lambda values: operation(request=asked, user=staff_user(request), **values),
        **options,
    )


def _why_not_in_bulk(asked: ContractRequest) -> Any:
    if is_unanswered(asked) and asked.requested_by != Party.CUSTOMER:
        return _("The retailer made this request. Record its answer on its own page.")
    return answering.why_not_answerable(asked)


def _bulk_page(
    request: HttpRequest, selected: QuerySet[Any], *, operation: Any, **options: Any
) -> HttpResponse:
    return bulk_page(
        request,
        selected,
        facts=lambda asked: [
            (_("customer"), asked.contract.customer.name),
            (_("new terms"), changes_in_words(asked.summary) or "-"),
            (_("effective date"), asked.effective_on),
        ],
        perform=lambda asked, values: operation(request=asked, user=staff_user(request), **values),
        **options,
    )
