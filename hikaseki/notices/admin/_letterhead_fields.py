"""Takes a letterhead's numbers as people type them."""

from typing import Any

from django import forms

from hikaseki.core.admin.fields import DigitsField, PostalCodeField


class InvoiceNumberField(DigitsField):
    """Supplies the T that people leave out."""

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {}

    def to_python(self, value: Any) -> str:
        typed = super().to_python(value).upper()
        return f"T{typed}" if typed.isdecimal() else typed


FIELD_CLASSES = {"postal_code": PostalCodeField, "invoice_number": InvoiceNumberField}
