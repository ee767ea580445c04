"""Form fields that take what a Japanese keyboard types, and store what an import would."""

from decimal import Decimal
from typing import Any

from django import forms

from hikaseki.core.text import fold, match_key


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
