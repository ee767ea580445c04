"""The pages for moving out, moving in and changing a name."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts._site_names import occupancies
from hikaseki.contracts.admin.request_forms import contract_facts
from hikaseki.contracts.models import Contract, ContractTerms, Customer, NameChange, Site
from hikaseki.contracts.operations import endings, occupants
from hikaseki.core import clock, formats
from hikaseki.core._scoping import may_see
from hikaseki.core._within_limit import beyond_limit, require_changeable
from hikaseki.core.admin._steps import Facts, StepReview, step_page
from hikaseki.core.admin.columns import admin_link
from hikaseki.core.admin.fields import CodeField, day_field, form_of, model_fields, today_field
from hikaseki.core.admin.pages import require, staff_user
from hikaseki.core.periods import ONE_DAY

_FIGURES = ["ratio", "fixed_kwh", "minimum_kwh", "unit_price"]
_FINAL_READING = _("Owed on %(day)s, and listed as missing from then until it is entered.")


def move_out_page(request: HttpRequest, contract: Contract) -> HttpResponse:
    def perform(values: dict[str, Any]) -> None:
        endings.end_with_main_contract(
            contract=contract, **values, recorded_on=clock.today(), user=staff_user(request)
        )

    def review(values: dict[str, Any]) -> StepReview:
        with transaction.atomic():
            perform(values)
            facts = _leaving_facts(contract)
            transaction.set_rollback(True)
        return StepReview(facts)

    return step_page(
        request,
        contract,
        introduction=_(
            "The option ends with it. Days already billed after that are corrected by the "
            "next billing run."
        ),
        facts=contract_facts(contract),
        form_class=form_of(last_day=day_field(_("last day of supply"))),
        preview=review,
        perform=perform,
    )


def move_in_page(request: HttpRequest, site: Site, *, opened_from: Contract | Site) -> HttpResponse:
    for permission in ("end_contract", "change_site", "add_customer"):
        require(request, f"contracts.{permission}")

    def move_in(values: dict[str, Any]) -> tuple[Contract, Contract | None]:
        require_changeable(request.user, site)
        own = {name: values[name] for name in ("number", "plan", "first_day", "main_plan")}
        customer = _newcomer(values, request.user)
        contract = Contract(site=Site.objects.get(pk=site.pk), customer=customer, **own)
        return contract, occupants.move_in(
            contract=contract,
            terms=ContractTerms(**{name: values[name] for name in _FIGURES}),
            **{name: values[name] for name in ("site_name", "metering_day", "voltage")},
            recorded_on=clock.today(),
            user=staff_user(request),
        )

    def review(values: dict[str, Any]) -> StepReview:
        with transaction.atomic():
            contract, leaver = move_in(values)
            facts = [
                *(_leaving_facts(leaver) if leaver else []),
                (_("moving in"), contract.customer),
                (_("plan"), contract.plan),
                (_("first day of the option"), contract.first_day),
                (_("site name"), values["site_name"]),
                (_("voltage"), Site(voltage=values["voltage"]).get_voltage_display()),
                (_("metering day"), values["metering_day"]),
            ]
            transaction.set_rollback(True)
        return StepReview(facts)

    latest = occupancies(site).last()
    about: Facts = [(_("supply point number"), formats.supply_point(site.supply_point))]
    present = site.on(clock.today())
    initial: dict[str, Any] = {"voltage": present.voltage, "metering_day": present.metering_day}
    if latest:
        about = [
            *about,
            (_("latest occupant"), latest.customer.name),
            (_("site name"), latest.site_name),
            (_("contract number"), admin_link(latest)),
        ]
        initial["first_day"] = latest.last_day and latest.last_day + ONE_DAY
    return step_page(
        request,
        opened_from,
        introduction=_(
            "An occupant who is still there moves out on the day before. Each occupant's documents "
            "show only its own name for the site."
        ),
        facts=about,
        form_class=_move_in_form(),
        initial=initial,
        preview=review,
        perform=lambda values: move_in(values)[0],
    )


def change_name_page(
    request: HttpRequest, record: Contract | Customer | Site, name: str, **whose: Any
) -> HttpResponse:
    """`whose` is the `customer`, the `site` or both, as `change_name` takes them."""

    def perform(values: dict[str, Any]) -> None:
        require_changeable(request.user, whose.get("site") or whose["customer"])
        occupants.change_name(**values, **whose, as_of=clock.today())

    def review(values: dict[str, Any]) -> StepReview:
        with transaction.atomic():
            perform(values)
            transaction.set_rollback(True)
        when = values["effective_on"] if values["effective_on"] > clock.today() else _("At once")
        return StepReview(
            [
                (_("former name"), name),
                (_("new name"), values["new_name"]),
                (_("shown on pages and new documents"), when),
            ]
        )

    waiting = NameChange.objects.filter(former_name="", **{"site": None, **whose})
    return step_page(
        request,
        record,
        introduction=_(
            "For the same customer under a new name; a new occupant moves in instead. Notices "
            "already issued stay as they are."
        ),
        facts=[(_("present name"), name), *((_("change to come"), each) for each in waiting)],
        form_class=form_of(
            **model_fields(NameChange, ["new_name"]), effective_on=today_field(_("applies from"))
        ),
        preview=review,
        perform=perform,
    )


def _leaving_facts(contract: Contract) -> Facts:
    facts: Facts = [
        (_("moving out"), contract.customer),
        (_("last day of the option"), contract.last_day),
    ]
    final = (_("final reading"), _FINAL_READING % {"day": contract.last_day})
    return [*facts, final] if contract.ends_supply else facts


def _move_in_form() -> type[forms.Form]:
    for_new = _("Only for a new customer.")
    return form_of(
        first_day=day_field(_("day of moving in")),
        customer_number=CodeField(label=_("customer number"), max_length=40),
        customer_name=forms.CharField(
            label=_("customer name"), max_length=200, required=False, help_text=for_new
        ),
        email=forms.EmailField(label=_("mail address"), required=False, help_text=for_new),
        site_name=forms.CharField(
            label=_("site name"), max_length=200, help_text=_("What the new occupant calls it.")
        ),
        **model_fields(Site, ["voltage", "metering_day"]),
        number=CodeField(label=_("contract number"), max_length=40),
        **model_fields(Contract, ["plan", "main_plan"]),
        **model_fields(ContractTerms, _FIGURES),
    )


def _newcomer(values: dict[str, Any], user: Any) -> Customer:
    number, name = values["customer_number"], values["customer_name"]
    known = Customer.objects.filter(number=number).first()
    if known and not may_see(user, known):
        raise ValidationError({"customer_number": beyond_limit(Customer)})
    if known and name not in ("", known.name):
        message = _("This number belongs to %(name)s.") % {"name": known.name}
        raise ValidationError({"customer_number": message})
    if not (known or name):
        raise ValidationError({"customer_name": _("No customer has that number. Enter its name.")})
    return known or Customer(number=number, name=name, email=values["email"])
