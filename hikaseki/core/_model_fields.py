"""Columns that many tables declare alike. Migrations record them as Django's own fields."""

from decimal import Decimal
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from hikaseki.core.periods import EARLIEST_YEAR, LATEST_YEAR

YEAR_LIMITS = [MinValueValidator(EARLIEST_YEAR), MaxValueValidator(LATEST_YEAR)]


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
