"""The fields of a user's page that keep them to some retailers and holders."""

from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget, UnfoldAdminRadioSelectWidget

from hikaseki.contracts.models import Holder, Retailer
from hikaseki.contracts.operations._limits import lift_limit, limit_user
from hikaseki.core._scoping import scope_of

_EVERY, _TICKED = "every", "ticked"
LIMIT_FIELDSET: Any = (_("Retailers they work for"), {"fields": ["reach", "retailers", "holders"]})


class LimitFormMixin(forms.ModelForm):
    reach = forms.ChoiceField(
        label=_("They may see"),
        choices=[
            (_EVERY, _("Every retailer and holder, and any added later")),
            (_TICKED, _("Only those ticked below")),
        ],
        required=False,
        widget=UnfoldAdminRadioSelectWidget,
    )
    retailers = forms.ModelMultipleChoiceField(
        Retailer.objects.all(),
        label=_("retailers"),
        help_text=_("Their customers, contracts, readings, charges and notices."),
        required=False,
        widget=UnfoldAdminCheckboxSelectMultipleWidget,
    )
    holders = forms.ModelMultipleChoiceField(
        Holder.objects.all(),
        label=_("certificate holders"),
        help_text=_("Their stock, position and allocations, with the totals of every plan."),
        required=False,
        widget=UnfoldAdminCheckboxSelectMultipleWidget,
    )
    # Whoever is filling the form in.
    editor: Any = None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        given, own = scope_of(self.instance), scope_of(self.editor)
        fields: Any = self.fields
        shown = given or own
        self.initial["reach"] = _TICKED if shown else _EVERY
        for name, model in (("retailers", Retailer), ("holders", Holder)):
            ids = self.initial[name] = list(getattr(shown, name, ()))
            fields[name].queryset = model.objects.filter(
                Q(pk__in=model.objects.in_use()) | Q(pk__in=ids)
            )
        if own:
            fields["reach"].choices = fields["reach"].choices[1:]

    def clean(self) -> dict[str, Any] | None:
        values = self.cleaned_data
        if values.get("reach") != _TICKED and (values.get("retailers") or values.get("holders")):
            self.add_error("reach", _("Choose “Only those ticked below”, or clear the ticks."))
        elif not values.get("reach"):
            # A form sent without these fields changes no limit.
            values["reach"] = self.initial["reach"]
            for name in ("retailers", "holders"):
                rows: Any = self.fields[name]
                values[name] = rows.queryset.filter(pk__in=self.initial[name])
        return super().clean()

    def _save_m2m(self) -> None:
        super()._save_m2m()  # type: ignore[misc]
        values, who = self.cleaned_data, {"user": self.instance, "by": self.editor}
        if values["reach"] == _TICKED:
            limit_user(retailers=values["retailers"], holders=values["holders"], **who)
        else:
            lift_limit(**who)
