"""Another system's option charges, as a file. It is read to be compared, and never imported."""

from collections.abc import Iterator
from typing import IO

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.report import EXAMPLES, Problem, Report
from hikaseki.core.imports.rows import Row, TableReader
from hikaseki.core.tables.reading import check_limits
from hikaseki.core.tables.values import RowRefusal, shown

_LARGEST = 10**13
_FEE = "手数料"


def _columns() -> dict[str, Column]:
    return {
        "number": Column(
            "契約番号", cells.Code(), also="契約No,契約ID,契約コード,contract,contract number"
        ),
        "first_day": Column(
            "開始日",
            cells.RecentDate(),
            also="使用開始日,使用期間開始日,期間開始日,算定開始日,算定期間開始日,使用期間(自),"
            "期間(自),start,start date,period start,from",
        ),
        "yen": Column(
            "金額",
            cells.Number(places=2, unit=cells.YEN, minimum=-_LARGEST, maximum=_LARGEST),
            also="請求金額,請求額,ご請求額,オプション料金,料金,amount",
        ),
        "kwh": Column(
            "請求対象電力量",
            cells.Number(unit=cells.KWH, minimum=-_LARGEST, maximum=_LARGEST, cuts=True),
            also="billed volume",
            optional=True,
            incidental=True,
        ),
        "what": Column("区分", cells.Text(), optional=True, incidental=True),
    }


def old_charge_rows(file: IO[bytes], name: str, what_was_read: list[str]) -> Iterator[Row]:
    """The rows other than fees. Once they are read, refuses a file with a bad row or with none.

    `what_was_read` then gains the sheet and columns that were used, and those that were not.
    """
    columns, count = _columns(), 0
    report = Report(headers={key: column.header for key, column in columns.items()})
    try:
        check_limits(file)
        file.seek(0)
        for row in TableReader(columns, ("number", "first_day"), report).rows(file):
            if _FEE not in (row.get("what") or ""):
                count += 1
                yield row
    except Refusal as refusal:
        number = refusal.row if isinstance(refusal, RowRefusal) else 0
        report.problems.append(Problem(number, "", str(refusal)))
    what_was_read += [f"{label}: {value}" for label, value in report.source.facts(columns)]
    what_was_read += report.remarks
    if not (count or report.problems):
        report.problems.append(Problem(0, "", _("The file has no rows of data.")))
    if report.problems:
        heading = _("%(file)s: nothing was compared.") % {"file": shown(name, 200)}
        raise Refusal("\n".join([heading, *map(str, report.problems[:EXAMPLES])]))
