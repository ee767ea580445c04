"""A page's figures that read every contract: made at once for few contracts, and kept for many."""

from collections.abc import Callable
from typing import TypeVar

from django.http import HttpRequest
from django.utils.translation import get_language

from hikaseki.contracts.models import Contract
from hikaseki.core._kept_reports import KeptReport, ReportStore
from hikaseki.core.counting import tally

_Value = TypeVar("_Value")

LARGE_BOOK = 5_000  # Contracts.
KEPT_SECONDS = 15 * 60


def slow_figures(
    request: HttpRequest,
    key: str,
    compute: Callable[[], _Value],
    basis: Callable[[], object] = tuple,
) -> KeptReport[_Value] | None:
    """The figures, or None if the page comes first and `core/costly.html` must ask for them."""
    # Even a small retailer's figures are picked out of the whole book.
    if not tally(Contract._base_manager.all(), LARGE_BOOK).is_capped:
        return KeptReport(compute())
    store = ReportStore(f"figures:{get_language()}", basis, KEPT_SECONDS)
    return store.refresh(key, compute) if "compute" in request.GET else store.read(key)


costly, Costly = slow_figures, KeptReport  # Their released names.
