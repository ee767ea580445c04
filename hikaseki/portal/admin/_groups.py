"""Groups of customer numbers, and which kind of pages a customer sees."""

import re
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminTextareaWidget

from hikaseki.core.admin.base import BaseAdmin
from hikaseki.core.text import fold
from hikaseki.portal.models import CustomerGroup, PortalProfile
from hikaseki.portal.operations._groups import set_group_customers


class CustomerGroupForm(forms.ModelForm):
    numbers = forms.CharField(
        label=_("customer numbers"),
        required=False,
        max_length=40_000,
        widget=UnfoldAdminTextareaWidget,
        help_text=_("One on each line. Only users who are given the whole group see them all."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            numbers = self.instance.profiles.values_list("customer__number", flat=True)
            self.initial["numbers"] = "\n".join(sorted(numbers))

    def clean_numbers(self) -> list[str]:
        lines = re.split(r"[\n,、\t]", self.cleaned_data["numbers"])
        return list(filter(None, map(fold, lines)))


@admin.register(CustomerGroup)
class CustomerGroupAdmin(BaseAdmin):
    form = CustomerGroupForm
    list_display = ["name", "size"]
    search_fields = ["name"]

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        may_edit = obj is None or self.has_change_permission(request, obj)
        return ["name", "numbers" if may_edit else "customers"]

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).annotate(size=Count("profiles"))

    def save_model(self, request: Any, obj: CustomerGroup, form: Any, change: bool) -> None:
        obj.save()
        set_group_customers(group=obj, numbers=form.cleaned_data["numbers"])

    @admin.display(description=_("customer numbers"))
    def size(self, group: Any) -> int:
        return int(group.size)

    @admin.display(description=_("customers"))
    def customers(self, group: CustomerGroup) -> str:
        return "、".join(map(str, group.profiles.select_related("customer")))


@admin.register(PortalProfile)
class PortalProfileAdmin(BaseAdmin):
    list_display = ["customer", "group", "pages"]
    list_select_related = ["customer", "group"]
    search_fields = ["^customer__number", "customer__name_key"]
    autocomplete_fields = ["customer"]
