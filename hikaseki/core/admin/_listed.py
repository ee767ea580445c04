"""Keeps templates out of the admin's choices, filters and lists. Their addresses still open."""

from collections.abc import Iterator
from typing import Any, ClassVar

from django import forms
from django.contrib import admin
from django.db.models import Model, Q
from django.forms.models import ModelChoiceIterator
from django.http import HttpRequest

from hikaseki.core._listed import has_templates, is_template
from hikaseki.core._scoping import visible


class _ListedChoices(ModelChoiceIterator):
    def __iter__(self) -> Iterator[Any]:
        field: Any = self.field
        if field.empty_label is not None:
            yield "", field.empty_label
        listed = field.queryset.model.objects.listed(field.chooser)
        chosen = [field.chosen] if field.chosen.isdecimal() else []
        yield from map(self.choice, self.queryset.filter(Q(pk__in=listed) | Q(pk__in=chosen)))


class ListedChoiceField(forms.ModelChoiceField):
    """Offers what is listed, and the present value. It accepts any: that is how one gets used."""

    iterator = _ListedChoices
    chosen = ""

    def __init__(self, *args: Any, chooser: type[Model] | None = None, **kwargs: Any) -> None:
        self.chooser = chooser
        super().__init__(*args, **kwargs)

    def get_bound_field(self, form: forms.BaseForm, field_name: str) -> forms.BoundField:
        bound = super().get_bound_field(form, field_name)
        self.chosen = str(bound.value())[:18]
        return bound


def listed_options(key: Any) -> dict[str, Any]:
    """What `formfield` needs so that a model's field offers no template."""
    if (key.many_to_one or key.one_to_one) and has_templates(key.related_model):
        return {"form_class": ListedChoiceField, "chooser": key.model}
    return {}


class _InUseFilter(admin.RelatedFieldListFilter):
    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> list[Any]:
        offered = visible(field.related_model.objects.in_use(), request.user)
        return [(each.pk, str(each)) for each in offered]

    def has_output(self) -> bool:
        # Django would ignore the address's filter where there is nothing to choose from.
        return bool(self.used_parameters) or super().has_output()


admin.FieldListFilter.register(
    lambda field: bool(listed_options(field)), _InUseFilter, take_priority=True
)


class TemplatesUnlisted(admin.ModelAdmin):
    """Leaves templates, or the rows that belong to one, out of a list. Editing one adopts it."""

    # The key to the record that may be a template, unless the row itself may be.
    template_key: ClassVar[str] = ""

    def get_queryset(self, request: HttpRequest) -> Any:
        rows: Any = super().get_queryset(request)
        if not str(getattr(request.resolver_match, "url_name", "")).endswith("_changelist"):
            return rows
        if not self.template_key:
            return rows.in_use()
        if f"{self.template_key}__id__exact" in request.GET:
            return rows
        owner: Any = self.opts.get_field(self.template_key).related_model
        return rows.filter(**{f"{self.template_key}__in": owner.objects.in_use()})

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        owner = getattr(obj, self.template_key) if self.template_key else obj
        if adopts := is_template(owner):
            owner.installed_as_template = False
        super().save_model(request, obj, form, change)
        if adopts and owner is not obj:
            owner.save()
