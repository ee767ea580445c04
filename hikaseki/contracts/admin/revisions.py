from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.contracts import tasks
from hikaseki.contracts.admin import answering
from hikaseki.contracts.admin.request_forms import contract_facts
from hikaseki.contracts.admin.steps import OffersReview
from hikaseki.contracts.choices import OFFER_STATUSES
from hikaseki.contracts.models import Contract, Plan, PriceOffer, PriceRevision
from hikaseki.contracts.operations import revisions as operations
from hikaseki.contracts.queries.revisions import contracts_numbered
from hikaseki.contracts.rules.statuses import OfferStatus, may_become
from hikaseki.core import clock, formats
from hikaseki.core.admin._bulk import bulk_page, wrong_status
from hikaseki.core.admin._steps import StepsAdmin, step, step_page
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import link, link_column, list_url, number_column
from hikaseki.core.admin.fields import filled, form_of, model_fields, text_field, today_field
from hikaseki.core.admin.pages import require, staff_user
from hikaseki.core.text import fold

_ANNOUNCE = "contracts.add_pricerevision"
_ANSWER = "contracts.answer_priceoffer"
_RETRACT = pgettext_lazy("price offer", "Retract")
_RETRACTION = _("The former price returns, and customers who had the notice are told.")
_ON_OBJECTION = _("Unless either side cancels, the new price still applies.")
_AGREEMENT_FORM = form_of(replied_on=today_field(_("replied on")))
_OBJECTION_FORM = form_of(
    replied_on=today_field(_("replied on")), note=text_field(_("remarks"), required=False)
)


def _revision_form() -> type[forms.Form]:
    names = ["plan", "ground", "notified_on", "starts_on", "unit_price", "price_step"]
    fields = model_fields(PriceRevision, [*names, "explanation"])
    fields["plan"].queryset = Plan.objects.filter(revision_agreement_days__isnull=False)
    fields["notified_on"].initial = clock.today
    fields["numbers"] = forms.CharField(
        label=_("Only these contracts"),
        required=False,
        widget=forms.Textarea({"rows": 3}),
        help_text=_("One contract number on each line. If empty, every contract on the plan."),
    )
    return form_of(**fields)


def _split(values: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    fields = dict(values)
    return fields, [fold(line) for line in fields.pop("numbers").splitlines() if line.strip()]


@admin.register(PriceRevision)
class PriceRevisionAdmin(StepsAdmin, ReadOnlyAdmin):
    list_display = ["starts_on", "plan", "price", "rise", "notified_on", "agreement_due_on"]
    list_filter = ["plan"]
    list_select_related = ["plan"]
    actions_detail = ["retract"]

    price = number_column("unit_price", _("new unit price (yen/kWh)"), formats.unit_price)
    rise = number_column("price_step", _("change to each price (yen/kWh)"), formats.unit_price)

    @admin.display(description=_("replies to price revisions"))
    def replies(self, revision: PriceRevision) -> str:
        counts = dict(revision.offers.values_list("status").annotate(Count("pk")))
        links = (
            link(
                list_url(PriceOffer, revision__id__exact=revision.pk, status__exact=status),
                f"{label} {formats.number(counts[status])}",
            )
            for status, label in OFFER_STATUSES.items()
            if status in counts
        )
        return format_html_join(" / ", "{}", ([item] for item in links))

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        dates = ["notified_on", "agreement_due_on", "starts_on"]
        price = "rise" if obj.unit_price is None else "price"
        return ["plan", "ground", price, *dates, *filled(obj, ["explanation"]), "replies"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(_ANNOUNCE)

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        def preview(values: dict[str, Any]) -> OffersReview:
            fields, numbers = _split(values)
            revision = PriceRevision(**fields)
            result = operations.preview_revision(
                revision=revision, contracts=contracts_numbered(numbers=numbers)
            )
            facts = [
                (_("Contracts reached"), formats.number(result.count)),
                (_("Contracts left out"), formats.number(result.left_out)),
                (_("agreement due"), revision.agreement_due_on),
            ]
            return OffersReview(facts, result.first_offers)

        def perform(values: dict[str, Any]) -> HttpResponse:
            preview(values)
            fields, numbers = _split(values)
            fields["plan_id"] = fields.pop("plan").pk
            as_text = {name: str(value) for name, value in fields.items() if value is not None}
            return redirect(
                tasks.announce.start(user=request.user, fields=as_text, numbers=numbers)
            )

        require(request, _ANNOUNCE)
        return step_page(
            request,
            PriceRevision(),
            title=_("Revise the price"),
            introduction=_(
                "Each customer is notified in writing. The new price applies from its start "
                "unless the contract is cancelled. Contracts with a fixed price are left out."
            ),
            form_class=_revision_form(),
            initial=request.GET.dict(),
            preview=preview,
            perform=perform,
            back_url=list_url(PriceRevision),
        )

    @step(
        _RETRACT,
        permission=_ANNOUNCE,
        when=lambda revision: revision.offers.exclude(status=OfferStatus.RETRACTED).exists(),
    )
    def retract(self, request: HttpRequest, revision: PriceRevision) -> HttpResponse:
        return step_page(
            request,
            revision,
            introduction=_RETRACTION,
            perform=lambda _values: redirect(
                tasks.retract.start(user=request.user, revision_id=revision.pk, review=True)
            ),
        )


def _can_become(status: OfferStatus) -> Any:
    return lambda offer: may_become(offer.status, status)


def _takes_objection(offer: PriceOffer) -> bool:
    return offer.status in (OfferStatus.NOTIFIED, OfferStatus.APPLIED)


def _retract(offer: PriceOffer, request: HttpRequest) -> None:
    operations.retract_revision(
        revision=offer.revision,
        contracts=Contract.objects.filter(pk=offer.contract_id),
        retracted_on=clock.today(),
        user=staff_user(request),
    )


def _offers_page(
    request: HttpRequest, offers: QuerySet[Any], *, when: Any, **options: Any
) -> HttpResponse:
    return bulk_page(
        request,
        offers,
        check=lambda offer: "" if when(offer) else wrong_status(offer),
        facts=lambda offer: [
            (_("customer"), offer.contract.customer.name),
            (_("present price (yen/kWh)"), formats.unit_price(offer.old_price)),
            (_("new unit price (yen/kWh)"), formats.unit_price(offer.new_price)),
        ],
        **options,
    )


@admin.register(PriceOffer)
class PriceOfferAdmin(StepsAdmin, ReadOnlyAdmin):
    list_display = ["contract", "customer_name", "revision", "old", "new", "replied_on", "state"]
    list_filter = ["status", "revision__plan"]
    list_select_related = ["contract__customer", "revision__plan"]
    sortable_by = ()
    search_fields = ["^contract__number", "contract__customer__name_key"]
    search_help_text = _("Contract number or customer name")
    actions = ["agree_selected", "dissent_selected", "retract_selected"]
    actions_detail = ["agree", "dissent", "cancel", "retract"]

    customer_name = link_column("contract.customer", _("customer"), "name")
    old = number_column("old_price", _("present price (yen/kWh)"), formats.unit_price)
    new = number_column("new_price", _("new unit price (yen/kWh)"), formats.unit_price)
    state = answering.status_badge

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        reply = filled(obj, ["replied_on", "note"])
        return ["state", "contract", "customer_name", "revision", "old", "new", *reply]

    def has_answer_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(_ANSWER)

    def has_announce_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(_ANNOUNCE)

    @admin.action(description=_("Record agreement"), permissions=["answer"])
    def agree_selected(self, request: HttpRequest, queryset: QuerySet[Any]) -> HttpResponse:
        return _offers_page(
            request,
            queryset,
            title=_("Record agreement"),
            when=_can_become(OfferStatus.AGREED),
            form_class=_AGREEMENT_FORM,
            perform=lambda offer, values: operations.agree_to_price(
                offer=offer, user=staff_user(request), **values
            ),
        )

    @admin.action(description=_("Record an objection"), permissions=["answer"])
    def dissent_selected(self, request: HttpRequest, queryset: QuerySet[Any]) -> HttpResponse:
        return _offers_page(
            request,
            queryset,
            title=_("Record an objection"),
            introduction=_ON_OBJECTION,
            when=_takes_objection,
            form_class=_OBJECTION_FORM,
            perform=lambda offer, values: operations.object_to_price(
                offer=offer, user=staff_user(request), **values
            ),
        )

    @admin.action(description=_RETRACT, permissions=["announce"])
    def retract_selected(self, request: HttpRequest, queryset: QuerySet[Any]) -> HttpResponse:
        return _offers_page(
            request,
            queryset,
            title=_RETRACT,
            introduction=_RETRACTION,
            when=_can_become(OfferStatus.RETRACTED),
            perform=lambda offer, _values: _retract(offer, request),
        )

    @step(_("Record agreement"), permission=_ANSWER, when=_can_become(OfferStatus.AGREED))
    def agree(self, request: HttpRequest, offer: PriceOffer) -> HttpResponse:
        return step_page(
            request,
            offer,
            facts=contract_facts(offer.contract),
            form_class=_AGREEMENT_FORM,
            perform=lambda values: operations.agree_to_price(
                offer=offer, user=staff_user(request), **values
            ),
        )

    @step(
        _("Record an objection"),
        permission=_ANSWER,
        when=_takes_objection,
    )
    def dissent(self, request: HttpRequest, offer: PriceOffer) -> HttpResponse:
        return step_page(
            request,
            offer,
            introduction=_ON_OBJECTION,
            facts=contract_facts(offer.contract),
            form_class=_OBJECTION_FORM,
            perform=lambda values: operations.object_to_price(
                offer=offer, user=staff_user(request), **values
            ),
        )

    @step(
        _("Customer's cancellation"),
        permission="contracts.add_contractrequest",
        when=_can_become(OfferStatus.CANCELLED),
    )
    def cancel(self, request: HttpRequest, offer: PriceOffer) -> HttpResponse:
        url = reverse("admin:contracts_contract_request_cancellation", args=[offer.contract_id])
        return HttpResponseRedirect(f"{url}?wished_on={offer.revision.starts_on}")

    @step(_RETRACT, permission=_ANNOUNCE, when=_can_become(OfferStatus.RETRACTED))
    def retract(self, request: HttpRequest, offer: PriceOffer) -> HttpResponse:
        return step_page(
            request,
            offer,
            introduction=_RETRACTION,
            facts=contract_facts(offer.contract),
            perform=lambda _values: _retract(offer, request),
        )
