from typing import Any

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.functional import cached_property
from unfold.views import ChangeList

from hikaseki.core.counting import COUNT_LIMIT, tally

_LAST_PAGE = 10**7


class CappedChangeList(ChangeList):
    def get_results(self, request: HttpRequest) -> None:
        super().get_results(request)
        # Unfold offers to drop the filters whenever these two differ.
        if not (self.query or self.get_filters_params()):
            self.full_result_count = self.result_count


class CappedPaginator(Paginator):
    """Counts only a little past the page asked for. Every row can still be paged to."""

    template_name = "core/pagination.html"

    def __init__(self, rows: QuerySet[Any], per_page: int, *, asked_page: str) -> None:
        super().__init__(rows, per_page)
        self.rows = rows
        page = int(asked_page[:9]) if asked_page.isdecimal() else 1
        self.limit = max(COUNT_LIMIT, (min(page, _LAST_PAGE) + 3) * per_page)

    @cached_property
    def count(self) -> int:
        return tally(self.rows, self.limit)
