"""What a notice adds when it must go before its figures are final."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from hikaseki.core import formats
from hikaseki.core.periods import Period
from hikaseki.notices.rules import blocks
from hikaseki.notices.rules.blocks import Block, TableColumn

PROVISIONAL_MARK = "【暫定】"


class OpenPoint(NamedTuple):
    """One reason for which one site's figures may change, and the days that they lack for it."""

    site: str
    reason: str
    days: Sequence[Period]


def provisional_warning() -> Block:
    return blocks.callout(
        "この書面は暫定版です。数値がまだ確定していないため、現時点の内容をお知らせします。"
        "確定しだい、数値が変わらない場合も含めて、確定版をお送りします。"
    )


def open_points_table(points: Iterable[OpenPoint]) -> list[Block]:
    columns = [
        TableColumn("需要場所", 2),
        TableColumn("反映されていない期間", 0),
        TableColumn("理由", 3),
    ]
    rows = [[point.site, "\n".join(spans(point.days)) or "―", point.reason] for point in points]
    return [blocks.heading("確定していない事項"), blocks.table(columns, rows)]


def spans(periods: Iterable[Period]) -> Iterator[str]:
    """The periods in words, with those that touch joined."""
    joined: list[Period] = []
    for period in sorted(periods):
        if joined and period.start <= joined[-1].end:
            joined[-1] = Period(joined[-1].start, max(joined[-1].end, period.end))
        else:
            joined.append(period)
    return (formats.japanese_period(period.start, period.last_day) for period in joined)
