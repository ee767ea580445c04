"""The base of records that never change once written: a correction is a new, linked record."""

from typing import Any, ClassVar, NoReturn, TypeVar

from django.db import models

_Record = TypeVar("_Record", bound=models.Model)


class IssuedRecordError(TypeError):
    """Code tried to edit or delete an issued record."""


class IssuedQuerySet(models.QuerySet[_Record]):
    def update(self, **kwargs: Any) -> NoReturn:
        raise IssuedRecordError(f"{self.model.__name__} rows cannot be edited")

    def delete(self) -> NoReturn:
        raise IssuedRecordError(f"{self.model.__name__} rows cannot be deleted")


class IssuedRecord(models.Model):
    objects: ClassVar[Any] = IssuedQuerySet.as_manager()

    class Meta:
        abstract = True
        default_permissions = ("view",)

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise IssuedRecordError(f"{type(self).__name__} rows cannot be edited")
        super().save(*args, **{**kwargs, "force_insert": True})

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise IssuedRecordError(f"{type(self).__name__} rows cannot be deleted")
