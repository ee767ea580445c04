"""The buttons on a contract's page."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.admin._occupants import change_name_page, move_in_page, move_out_page
from hikaseki.contracts.admin.request_forms import contract_facts, request_facts, request_form
from hikaseki.contracts.choices import Party, RequestKind
from hikaseki.contracts.models import Contract, ContractRequest, PriceRevision, Suspension
from hikaseki.contracts.operations import endings, requests, voiding
from hikaseki.contracts.queries.requests import kind_problem
from hikaseki.contracts.rules.statuses import RequestStatus
from hikaseki.core import clock
from hikaseki.core.admin._steps import StepReview, StepsAdmin, step, step_page
from hikaseki.core.admin.columns import add_url, list_url
from hikaseki.core.admin.fields import day_field, form_of, text_field
from hikaseki.core.admin.pages import staff_user

_REQUEST = "contracts.add_contractrequest"
_TERMINATE = "contracts.terminate_contract"
_END = "contracts.end_contract"
_VOID = "contracts.delete_contract"
_STEPS_WHEN_VOID = ("reinstate", "show_requests")
_BY_NOTICE = _(
    "It takes effect by notice alone: once recorded, the contract has its last day, "
    "and billing stops there."
)


def _takes(kind: RequestKind) -> Any:
    return lambda contract: not kind_problem(contract.plan, kind)


class ContractLifeAdmin(StepsAdmin):
    actions_detail = [
        {
            "title": _("Record a request"),
            "items": ["request_change", "request_cancellation", "request_non_renewal"],
        },
        {
            "title": _("Main contract"),
            "items": [
                "end_main_contract",
                "move_in",
                "change_main_plan",
                "rename_site",
                "revoke_end",
            ],
        },
        {
            "title": _("From the retailer"),
            "items": ["revise_price", "suspend", "terminate", "decline_renewal"],
        },
        {"title": _("Entered in error"), "items": ["void", "reinstate"]},
        "show_requests",
    ]

    def get_actions_detail(self, request: HttpRequest, object_id: Any) -> list[Any]:
        buttons, contract = (
            super().get_actions_detail(request, object_id),
            self.get_object(request, object_id),
        )
        if contract and contract.is_void:
            return [each for each in buttons if each.method.__name__ in _STEPS_WHEN_VOID]
        return buttons

    @step(_("Void the contract"), permission=_VOID)
    def void(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        unanswered = contract.requests.filter(status=RequestStatus.UNANSWERED)
        return step_page(
            request,
            contract,
            introduction=_(
                "Only for a contract that should never have been entered. It will have no days, "
                "and the next billing run reverses its charges. Its record stays. To end a real "
                "contract, record a cancellation."
            ),
            facts=contract_facts(contract),
            form_class=form_of(reason=text_field(_("reason"))),
            preview=lambda _values: StepReview(
                [
                    (_("Days given up"), f"{contract.first_day}～{contract.last_day or ''}"),
                    (_("Requests that lapse"), unanswered.count()),
                ]
            ),
            perform=lambda values: voiding.void_contract(
                contract=contract, **values, user=staff_user(request)
            ),
            submit_label=_("Void the contract"),
        )

    @step(_("Take the voiding back"), permission=_VOID, when=lambda contract: contract.is_void)
    def reinstate(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        return step_page(
            request,
            contract,
            introduction=_(
                "The contract gets its days back, and the next billing run charges them again."
            ),
            facts=contract_facts(contract),
            form_class=form_of(reason=text_field(_("reason"))),
            perform=lambda values: voiding.reinstate_contract(
                contract=contract, **values, user=staff_user(request)
            ),
        )

    @step(_("Request for a change"), permission=_REQUEST, when=_takes(RequestKind.CHANGE))
    def request_change(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        introduction = _("Nothing changes until the request is accepted.")
        return _request_page(request, contract, RequestKind.CHANGE, "", introduction)

    @step(_("Customer's cancellation"), permission=_REQUEST)
    def request_cancellation(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        return _request_page(request, contract, RequestKind.CANCELLATION, Party.CUSTOMER)

    @step(_("Customer's non-renewal"), permission=_REQUEST, when=_takes(RequestKind.NON_RENEWAL))
    def request_non_renewal(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        return _request_page(request, contract, RequestKind.NON_RENEWAL, Party.CUSTOMER)

    @step(_("Retailer's cancellation"), permission=_TERMINATE)
    def terminate(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        return _request_page(request, contract, RequestKind.CANCELLATION, Party.RETAILER)

    @step(_("Retailer's non-renewal"), permission=_TERMINATE, when=_takes(RequestKind.NON_RENEWAL))
    def decline_renewal(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        return _request_page(request, contract, RequestKind.NON_RENEWAL, Party.RETAILER)

    @step(
        _("Revise the price"),
        permission="contracts.add_pricerevision",
        when=lambda contract: contract.plan.revision_agreement_days is not None,
    )
    def revise_price(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        url = add_url(PriceRevision, plan=contract.plan_id, numbers=contract.number)
        return HttpResponseRedirect(url)

    @step(
        _("Suspend the option"),
        permission="contracts.add_suspension",
        when=lambda contract: contract.plan.allows_suspension,
    )
    def suspend(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        return HttpResponseRedirect(
            add_url(Suspension, plan=contract.plan_id, contract=contract.pk)
        )

    @step(
        _("Show its requests"),
        permission="contracts.view_contractrequest",
        when=lambda contract: contract.requests.exists(),
    )
    def show_requests(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        return HttpResponseRedirect(list_url(ContractRequest, contract=contract.pk))

    @step(_("End of the main contract"), permission=_END)
    def end_main_contract(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        return move_out_page(request, contract)

    @step(_("A new occupant moves in"), permission="contracts.add_contract")
    def move_in(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        return move_in_page(request, contract.site, opened_from=contract)

    @step(_("Change of site name"), permission="contracts.change_site")
    def rename_site(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        whose = {"customer": contract.customer, "site": contract.site}
        return change_name_page(request, contract, contract.site_name, **whose)

    @step(_("Change of main plan"), permission=_END)
    def change_main_plan(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        def perform(values: dict[str, Any]) -> None:
            if not endings.change_main_plan(contract=contract, **values, **_recorded(request)):
                text = _("That main plan is not eligible, so the option ends on %(day)s.")
                messages.warning(request, text % {"day": contract.last_day})

        return step_page(
            request,
            contract,
            introduction=_("If the new main plan is not eligible, the option ends the day before."),
            facts=[*contract_facts(contract), (_("main plan"), contract.main_plan or "-")],
            form_class=form_of(
                main_plan=forms.CharField(label=_("new main plan"), max_length=100),
                effective_on=day_field(_("applies from")),
            ),
            perform=perform,
        )

    @step(
        _("Revoke the recorded end"),
        permission=_END,
        when=lambda contract: contract.end_cause and contract.endings.filter(request=None).exists(),
    )
    def revoke_end(self, request: HttpRequest, contract: Contract) -> HttpResponse:
        return step_page(
            request,
            contract,
            introduction=_("The option runs on as if the main contract or plan had not ended it."),
            facts=contract_facts(contract),
            perform=lambda _values: endings.revoke_end(contract=contract, **_recorded(request)),
        )


def _recorded(request: HttpRequest) -> dict[str, Any]:
    return {"recorded_on": clock.today(), "user": staff_user(request)}


def _request_page(
    request: HttpRequest,
    contract: Contract,
    kind: RequestKind,
    party: str,
    introduction: Any = _BY_NOTICE,
) -> HttpResponse:
    def build(values: dict[str, Any]) -> ContractRequest:
        return ContractRequest(contract=contract, kind=kind, **{"requested_by": party, **values})

    submit = requests.terminate_contract if party == Party.RETAILER else requests.submit_request
    return step_page(
        request,
        contract,
        introduction=introduction,
        facts=contract_facts(contract),
        form_class=request_form(contract, kind, party),
        initial={"wished_on": request.GET.get("wished_on")},
        preview=lambda values: StepReview(
            request_facts(requests.preview_request(request=build(values)))
        ),
        perform=lambda values: submit(request=build(values), user=staff_user(request)),
    )
