"""Figures that read the whole book: worked out at once for a small one, kept for a large one."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, TypeVar

from django.core.cache import cache
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import get_language

from hikaseki.contracts.models import Contract
from hikaseki.core.counting import tally

_Value = TypeVar("_Value")

LARGE_BOOK = 5_000
KEPT_SECONDS = 15 * 60


@dataclass(frozen=True)
class Costly(Generic[_Value]):
    value: _Value
    # When it was worked out, if that was not just now for this page.
    kept_since: datetime | None = None


def costly(request: HttpRequest, key: str, compute: Callable[[], _Value]) -> Costly[_Value] | None:
    """None if the page should come first; `core/costly.html` then asks again with `?compute`."""
    if not tally(Contract.objects.all(), LARGE_BOOK).is_capped:
        return Costly(compute())
    key = f"costly:{key}:{get_language()}"
    if "compute" not in request.GET:
        return cache.get(key)
    figures = Costly(compute(), timezone.now())
    cache.set(key, figures, KEPT_SECONDS)
    return figures
