from collections.abc import Iterator, Sequence
from typing import Any

from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Contract
from hikaseki.core.exports import YEAR, Export
from hikaseki.matching.models import SiteMonth
from hikaseki.matching.queries._reports import scores_of
from hikaseki.matching.queries._scored import ContractScore


class MatchingExport(Export):
    kind = "matching"
    title = _("half-hourly matching")
    model = SiteMonth
    options = (YEAR.needed(),)
    headers = ("契約番号", "年度", "使用電力量", "一致電力量", "一致率", "一致率（1時間）", "推計")

    def rows(self, *, year: int) -> Iterator[Sequence[Any]]:
        return (_row(score, year) for score in scores_of(Contract.objects.all(), year=year))


def _row(score: ContractScore, year: int) -> Sequence[Any]:
    match = score.match
    figures = (match.load_kwh, match.matched_kwh, match.score, match.hourly_score)
    return [score.contract.number, year, *figures, "あり" if match.estimated else "なし"]
