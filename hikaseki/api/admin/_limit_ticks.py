from functools import partial
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Holder, Retailer
from hikaseki.core._scoping import scope_of, visible
from hikaseki.core._typing import Translatable


def limit_ticks(user: Any, *, holders_help: Translatable) -> dict[str, forms.Field]:
    """The retailers and holders that this user may give to another system."""
    is_limited = bool(scope_of(user))
    ticks = partial(forms.ModelMultipleChoiceField, widget=forms.CheckboxSelectMultiple)
    return {
        "retailers": ticks(
            visible(Retailer.objects.in_use(), user),
            label=_("retailers"),
            required=is_limited,
            help_text="" if is_limited else _("With no retailer or holder ticked, it has all."),
        ),
        "holders": ticks(
            visible(Holder.objects.in_use(), user),
            label=_("certificate holders"),
            required=False,
            help_text=holders_help,
        ),
    }
