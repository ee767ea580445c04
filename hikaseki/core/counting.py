"""Counting no further than a reader cares, so that a page costs the same for any number of rows."""

from typing import Any

from django.db.models import QuerySet

from hikaseki.core import formats

COUNT_LIMIT = 1_000


class Tally(int):
    """A count that prints as "1,000+" when counting stopped at its limit."""

    is_capped = False

    def __str__(self) -> str:
        return f"{formats.number(self - 1)}+" if self.is_capped else formats.number(int(self))


def tally(rows: QuerySet[Any], limit: int = COUNT_LIMIT) -> Tally:
    counted = Tally(rows.order_by()[: limit + 1].count())
    counted.is_capped = counted > limit
    return counted
