from typing import Any

from django.db import models

from hikaseki.core._search_keys import joined_keys
from hikaseki.core.text import match_key


class MatchKeyField(models.TextField):
    """Holds `match_key` of another field, so that a search ignores letter width.

    It fills itself on `save` and `bulk_create`; other bulk writes must supply the value.
    """

    def __init__(self, *args: Any, source: str, **kwargs: Any) -> None:
        self.source = source
        super().__init__(*args, **{**kwargs, "editable": False})

    def deconstruct(self) -> Any:
        name, path, args, kwargs = super().deconstruct()
        del kwargs["editable"]
        return name, path, args, {**kwargs, "source": self.source}

    def pre_save(self, model_instance: models.Model, add: bool) -> str:
        value = match_key(getattr(model_instance, self.source))
        setattr(model_instance, self.attname, value)
        return value


class SearchKeyField(MatchKeyField):
    """Holds `search_key` of each field that `source` names, with spaces between the names."""

    @property
    def sources(self) -> list[str]:
        return self.source.split()

    def pre_save(self, model_instance: models.Model, add: bool) -> str:
        value = joined_keys(*(getattr(model_instance, name) for name in self.sources))
        setattr(model_instance, self.attname, value)
        return value


class LaterChangesField(models.TextField):
    """A copy of a record's dated changes, so that reading it by day costs no query.

    Only `update` writes it: a `save` of an instance read before a change would undo that change.
    """

    def pre_save(self, model_instance: models.Model, add: bool) -> Any:
        return "" if add else models.F(self.attname)
