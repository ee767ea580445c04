"""Form fields for steps, and ones that take what a Japanese keyboard types as an import would."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django import forms
from django.db import models

from hikaseki.core import clock
from hikaseki.core._typing import Translatable
from hikaseki.core.admin._listed import listed_options
from hikaseki.core.text import fold, match_key

# Each field takes its own copy of a widget.
_DATE_INPUT = forms.DateInput({"type": "date"}, format="%Y-%m-%d")
_TEXT_AREA = forms.Textarea({"rows": 3})


class CodeField(forms.CharField):
    def to_python(self, value: Any) -> str:
        return fold(super().to_python(value) or "")


class DigitsField(forms.CharField):
    """Drops the hyphens and spaces that group a long number."""

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        # No maxlength: the browser would cut a pasted number that still has its hyphens.
        return {"inputmode": "numeric"}

    def to_python(self, value: Any) -> str:
        return match_key(super().to_python(value) or "").replace("-", "")


class PostalCodeField(DigitsField):
    def to_python(self, value: Any) -> str:
        digits = super().to_python(value).removeprefix("〒")
        return f"{digits[:3]}-{digits[3:]}" if digits else ""


class ShortDecimalField(forms.DecimalField):
    """Shows 1.15, where the database gives 1.1500."""

    def prepare_value(self, value: Any) -> Any:
        return f"{value.normalize():f}" if isinstance(value, Decimal) else value


def day_field(label: Translatable, **options: Any) -> forms.DateField:
    return forms.DateField(label=label, widget=_DATE_INPUT, **options)


def today_field(label: Translatable) -> forms.DateField:
    return day_field(label, initial=clock.today)


def text_field(label: Translatable, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=2000, widget=_TEXT_AREA, **options)


def model_fields(model: type[models.Model], names: Sequence[str]) -> dict[str, Any]:
    """Plain form fields, so that the operation alone decides what is valid."""

    def form_field(model_field: Any, **options: Any) -> Any:
        if isinstance(model_field, models.DateField):
            options["widget"] = _DATE_INPUT
        elif isinstance(model_field, models.TextField):
            options["widget"] = _TEXT_AREA
        return model_field.formfield(**listed_options(model_field) | options)

    return forms.fields_for_model(model, list(names), formfield_callback=form_field)


def form_of(**fields: Any) -> type[forms.Form]:
    return type("StepForm", (forms.Form,), fields)


def filled(record: Any, names: Sequence[str]) -> list[str]:
    """The fields that have something to show."""
    return [name for name in names if getattr(record, name) not in (None, "")]
