"""Master data that `setup` installs as a template, which screens leave out until it is used."""

from typing import Any, ClassVar, Self

from django.db import models
from django.db.models import F, OuterRef, Q, Subquery
from django.db.models.lookups import Exact
from django.utils.translation import gettext_lazy as _


def template_mark() -> "models.BooleanField[bool, bool]":
    """Set by `setup`, and cleared by adopting. Use is read from the data, so it can be undone."""
    label = _("installed as a template")
    return models.BooleanField(label, default=False, db_default=False, editable=False)


class ListedQuerySet(models.QuerySet[Any]):
    """For a model whose `installed_as_template` is a `template_mark`."""

    # The reverse relations in which one row makes a template used.
    used_through: ClassVar[tuple[str, ...]] = ()

    def in_use(self) -> Self:
        """All but the templates that nobody has used or adopted."""
        return self.filter(self._is_in_use())

    def listed(self, chooser: type[models.Model] | None = None) -> Self:
        """What a form offers, for a record of the `chooser` model."""
        return self.in_use()

    def _is_in_use(self) -> Q:
        condition = Q(installed_as_template=False)
        for relation in self.used_through:
            condition |= _has_rows(self.model._meta.get_field(relation).remote_field)
        return condition


def _has_rows(key: Any) -> Q:
    """One step in the key's index. For EXISTS, PostgreSQL would read a table of few values."""
    onwards = key.model._base_manager.filter(**{f"{key.attname}__gte": OuterRef("pk")})
    return Q(Exact(F("pk"), Subquery(onwards.order_by(key.attname).values(key.attname)[:1])))


def is_template(record: Any) -> bool:
    """Whether nobody has used or adopted it yet."""
    in_use = type(record).objects.in_use()
    return record.installed_as_template and not in_use.filter(pk=record.pk).exists()


def has_templates(model: Any) -> bool:
    return isinstance(model._default_manager.all(), ListedQuerySet)
