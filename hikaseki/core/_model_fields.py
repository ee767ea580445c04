"""Columns that many tables declare alike. Migrations record them as Django's own fields."""

from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from django.conf import settings
from django.contrib.auth.models import User
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from hikaseki.core.periods import EARLIEST_YEAR, LATEST_YEAR

_Target = TypeVar("_Target", bound=models.Model)
YEAR_LIMITS = [MinValueValidator(EARLIEST_YEAR), MaxValueValidator(LATEST_YEAR)]


def protected_key(
    target: type[_Target], label: Any, related_name: str, **options: Any
) -> "models.ForeignKey[Any, _Target]":
    """A reference to a record, which cannot be deleted while any row refers to it."""
    options |= {"related_name": related_name, "verbose_name": label}
    return models.ForeignKey(target, models.PROTECT, **options)


def optional_key(
    target: type[_Target], label: Any, related_name: str, **options: Any
) -> "models.ForeignKey[Any, _Target | None]":
    """A `protected_key` that may refer to nothing."""
    return protected_key(target, label, related_name, null=True, **options)


def owner_key(
    target: type[_Target], label: Any, related_name: str, **options: Any
) -> "models.ForeignKey[Any, _Target]":
    """A reference to the record that a row is part of, and is deleted with."""
    options |= {"related_name": related_name, "verbose_name": label}
    return models.ForeignKey(target, models.CASCADE, **options)


def acting_user(label: Any, **options: Any) -> "models.ForeignKey[Any, User | None]":
    """Who did something: nobody, if the sweep or a command did. The user cannot be deleted."""
    options |= {"null": True, "related_name": "+", "verbose_name": label}
    return models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, **options)


def optional_decimal(
    label: Any, *, digits: int = 10, places: int = 4, most: int | None = None, **options: Any
) -> "models.DecimalField[Any, Decimal | None]":
    """A figure of zero or more that staff may leave empty. The default size is a unit price's."""
    limits = [MinValueValidator(Decimal(0)), *([MaxValueValidator(Decimal(most))] if most else [])]
    options |= {"null": True, "blank": True, "validators": limits}
    return models.DecimalField(label, max_digits=digits, decimal_places=places, **options)


def choice(label: Any, choices: Any, length: int, **options: Any) -> "models.CharField[str, str]":
    """One of a list of stored words."""
    return models.CharField(label, max_length=length, choices=choices, **options)


def optional_day(label: Any, hint: Any = "") -> "models.DateField[Any, date | None]":
    """A date that staff may leave empty."""
    return models.DateField(label, null=True, blank=True, help_text=hint)


def switch(label: Any, hint: Any = "") -> "models.BooleanField[bool, bool]":
    """A setting that is off until staff turn it on."""
    return models.BooleanField(label, default=False, help_text=hint)


def awaiting_notice(name: str) -> models.Index:
    """Finds the few rows whose customer has yet to be told."""
    return models.Index(name=name, fields=["id"], condition=models.Q(awaits_notice=True))
