from collections.abc import Callable
from typing import Any

from django.db import models

from hikaseki.core._search_keys import joined_keys
from hikaseki.core.text import match_key


class MatchKeyField(models.TextField):
    """Holds `match_key` of another field, so that a search ignores letter width.

    It fills itself on `save` and `bulk_create`; other bulk writes must supply the value.
    """

    _key_of: Callable[..., str] = staticmethod(match_key)

    def __init__(self, *args: Any, source: str, **kwargs: Any) -> None:
        self.source = source
        super().__init__(*args, **{**kwargs, "editable": False})

    def deconstruct(self) -> Any:
        name, path, args, kwargs = super().deconstruct()
        del kwargs["editable"]
        return name, path, args, {**kwargs, "source": self.source}

    @property
    def sources(self) -> list[str]:
        return self.source.split()

    def pre_save(self, model_instance: models.Model, add: bool) -> str:
        value = self._key_of(*(getattr(model_instance, name) for name in self.sources))
        setattr(model_instance, self.attname, value)
        return value


class SearchKeyField(MatchKeyField):
    """Holds `search_key` of each field that `source` names, with spaces between the names."""

    _key_of = staticmethod(joined_keys)


class LaterChangesField(models.TextField):
    """A copy of a record's dated changes, so that reading it by day costs no query.

    Only `update` writes it: a `save` of an instance read before a change would undo that change.
    """

    def pre_save(self, model_instance: models.Model, add: bool) -> Any:
        return "" if add else models.F(self.attname)
