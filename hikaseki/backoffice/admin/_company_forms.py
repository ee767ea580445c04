"""The forms of the guided set-up."""

from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from hikaseki.billing.models import LossRate, TradingFee
from hikaseki.contracts.catalogue import PublishedPlan
from hikaseki.contracts.models import CertificateFee, Holder, Plan, PlanPrice, Retailer
from hikaseki.contracts.operations._company import blank_copy
from hikaseki.contracts.rules.vocabulary import VolumeRule
from hikaseki.core.admin.fields import CodeField, day_field, model_fields, text_field
from hikaseki.core.periods import fiscal_year, fiscal_year_of
from hikaseki.notices.admin._letterhead_fields import FIELD_CLASSES
from hikaseki.notices.models import Letterhead

OWN, AGENT = "own", "agent"
_VOLTAGES = ["open_to_low_voltage", "open_to_high_voltage", "open_to_extra_high_voltage"]
_MOST_MAIN_PLANS = 100


def _code_field(label: Any, hint: Any, **options: Any) -> CodeField:
    letters = forms.SlugField.default_validators
    return CodeField(label=label, max_length=40, validators=letters, help_text=hint, **options)


class CompanyForm(forms.Form):
    name = forms.CharField(label=_("company name"), max_length=200)
    code = _code_field(_("code"), _("A short name in ASCII letters, for files and commands."))
    payment_days = model_fields(Retailer, ["payment_days"])["payment_days"]
    certificates = forms.ChoiceField(
        label=_("Who holds the certificates?"),
        widget=forms.RadioSelect,
        choices=[
            (OWN, _("We buy and hold them ourselves")),
            (AGENT, _("We are an agent of a supplier, which holds them")),
        ],
    )
    supplier_name = forms.CharField(label=_("supplier's name"), max_length=200, required=False)
    supplier_code = _code_field(
        _("supplier's code"), _("A file of certificates names their holder by it."), required=False
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["code"].disabled = "code" in self.initial

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        is_agent = values.pop("certificates", None) == AGENT
        for name in ("supplier_name", "supplier_code"):
            if not is_agent:
                self.errors.pop(name, None)
                values[name] = ""
            elif values.get(name) == "":
                self.add_error(name, self.fields[name].error_messages["required"])
        return values


class LetterheadForm(forms.ModelForm):
    class Meta:
        model = Letterhead
        fields = [
            *("postal_code", "address", "department", "phone", "email"),
            *("registration_number", "invoice_number"),
        ]
        field_classes = FIELD_CLASSES

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["address"].required = True

    def clean(self) -> None:
        super().clean()
        if self.cleaned_data.get("phone") == self.cleaned_data.get("email") == "":
            self.add_error("phone", _("Give customers a telephone number or a mail address."))


class PlanCopyForm(forms.Form):
    """Asks only what the published plan's rules need. Fields named `trial_…` are never saved."""

    def __init__(
        self,
        *args: Any,
        published: PublishedPlan,
        holder: Holder | None,
        as_of: date,
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs)
        plan = blank_copy(published)
        names = [*_VOLTAGES, "only_area"]
        names += [n for n in ("local_prefecture", "shortfall_premium") if getattr(plan, n)]
        own = model_fields(Plan, names)
        for name, field in own.items():
            field.initial = getattr(plan, name)
        own["only_area"].choices = [("", _("Every area")), *own["only_area"].choices[1:]]
        if Holder.objects.in_use().count() != 1 or not holder:
            own |= model_fields(Plan, ["holder"])
            own["holder"].initial = holder and holder.pk
        clauses = model_fields(Plan, ["amount_clause", "notice_clause"])
        for field in clauses.values():
            field.help_text = _("Optional: where your own terms say it. Documents cite it.")
        self.plan_fields = ["name", "code", *own, *clauses]
        self.fields = {
            **model_fields(Plan, ["name"]),
            "code": _code_field(_("code"), _("A file of contracts names the plan by it.")),
            **_price_fields(published, plan, as_of),
            **own,
            **_main_plan_fields(plan),
            **clauses,
            **_trial_fields(plan),
        }

    def clean_main_plans(self) -> list[str]:
        names = [line.strip() for line in self.cleaned_data["main_plans"].splitlines()]
        if len(names := list(filter(None, names))) > _MOST_MAIN_PLANS:
            message = _("Enter up to %(most)s here, and the rest on the plan's page.")
            raise forms.ValidationError(message % {"most": _MOST_MAIN_PLANS})
        return names

    def clean(self) -> None:
        if not any(self.cleaned_data.get(name) for name in _VOLTAGES):
            self.add_error(_VOLTAGES[0], _("Choose at least one voltage."))


def _figure(model: Any, name: str, **settings: Any) -> Any:
    field = model_fields(model, [name])[name]
    field.validators += model._meta.get_field(name).validators
    vars(field).update(settings)
    return field


def _price_fields(published: PublishedPlan, plan: Plan, as_of: date) -> dict[str, Any]:
    if plan.price_rule.is_per_contract:
        return {}
    tax = _("Before tax.") if plan.adds_tax else _("Tax included.")
    price = published.prices[max(published.prices)]
    hint = (
        _("It lasts until 31 March. Each fiscal year needs a price of its own.")
        if plan.price_rule.is_yearly
        else _("The 1st of a month, no later than the first month that is billed here.")
    )
    april = fiscal_year(fiscal_year_of(as_of)).start
    fields = {
        "unit_price": _figure(PlanPrice, "unit_price", initial=price, help_text=tax),
        "starts_on": day_field(_("applies from"), initial=april, help_text=hint),
    }
    if fees := published.certificate_fees:
        label = _("yearly certificate fee, before tax (yen)")
        fields["fee_yen"] = _figure(CertificateFee, "yen", initial=fees[max(fees)], label=label)
    return fields


def _main_plan_fields(plan: Plan) -> dict[str, Any]:
    if not plan.requires_listed_main_plan:
        return {}
    hint = _("Your own, one to a line. Leave it empty if any main plan will do.")
    return {"main_plans": text_field(_("eligible main plans"), required=False, help_text=hint)}


def _trial_fields(plan: Plan) -> dict[str, Any]:
    kwh: dict[str, Any] = {"min_value": 0, "max_value": 10**9}
    fields = {"trial_kwh": forms.IntegerField(label=_("usage (kWh)"), initial=1000, **kwh)}
    if plan.price_rule.is_per_contract:
        hint = _("Tax included. Each contract carries its own, in the column 料金単価.")
        fields["trial_unit_price"] = _figure(PlanPrice, "unit_price", help_text=hint)
    if VolumeRule(plan.volume_rule).takes_ratio:
        limits: dict[str, Any] = {
            "min_value": Decimal("0.01"),
            "max_value": 100,
            "decimal_places": 4,
        }
        fields["trial_ratio"] = forms.DecimalField(label=_("ratio (%)"), initial=100, **limits)
    if plan.volume_rule == VolumeRule.USAGE_WITH_MINIMUM:
        label = _("minimum-charge volume (kWh)")
        fields["trial_minimum_kwh"] = forms.IntegerField(label=label, required=False, **kwh)
    hint = _("An example. The checklist leads to where the real ones are entered.")
    if plan.adds_losses:
        fields["trial_loss_percent"] = _figure(LossRate, "percent", initial=4, help_text=hint)
    if plan.adds_trading_fee:
        example = {"initial": "0.001", "help_text": hint, "label": _("trading fee (yen/kWh)")}
        fields["trial_trading_fee"] = _figure(TradingFee, "unit_fee", **example)
    return fields
