"""Between django-import-export's terms and ours: a Dataset as a sheet, a report as a Result."""

from collections import defaultdict
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from import_export.results import Error, Result, RowResult
from tablib import Dataset

from hikaseki.core.errors import Refusal
from hikaseki.core.imports.report import Effect, Report
from hikaseki.core.tables.values import BrokenCell, Sheet, SheetNumber, Value

_TYPES = {Effect.NEW: RowResult.IMPORT_TYPE_NEW, Effect.CHANGED: RowResult.IMPORT_TYPE_UPDATE}
_SKIP = RowResult.IMPORT_TYPE_SKIP


def sheet_of(dataset: Dataset) -> Sheet:
    """The dataset as a workbook's sheet. Its rows count from 1, as the library counts them."""
    rows = enumerate([dataset.headers or [], *dataset])
    return Sheet("dataset", ((number, [*map(_value, row)]) for number, row in rows if row))


def _value(cell: Any) -> Value:
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        # A float is good for 15 digits, as in Excel.
        number = Decimal(f"{cell:.15g}" if isinstance(cell, float) else cell)
        return SheetNumber(number) if number.is_finite() else BrokenCell(str(cell))
    return "" if cell is None else str(cell)


def result_of(report: Report, dataset: Dataset) -> Result:
    """What became of each row. With any problem nothing was saved, so only bad rows are counted."""
    result = Result()
    result.diff_headers, result.total_rows = dataset.headers or [], len(dataset)
    result.add_dataset_headers(dataset.headers)
    result.rows = [RowResult() for _row in dataset]
    for row in result.rows:
        row.import_type = _SKIP
    for effect in () if report.problems else Effect:
        result.totals[_TYPES.get(effect, _SKIP)] += report.counts[effect]
        for example in report.examples[effect]:
            row = result.rows[example["row"] - 1]
            row.import_type, row.object_repr = _TYPES.get(effect, _SKIP), example["label"]
    messages: dict[int, Any] = defaultdict(lambda: defaultdict(list))
    for problem in report.problems:
        if problem.row:
            messages[problem.row][problem.column or NON_FIELD_ERRORS].append(problem.message)
        else:
            result.append_base_error(Error(Refusal(str(problem))))
    for number, by_header in messages.items():
        row = result.rows[number - 1]
        row.import_type = RowResult.IMPORT_TYPE_INVALID
        row.validation_error = ValidationError(by_header)
        cells = dict(zip(result.diff_headers, dataset[number - 1], strict=False))
        result.increment_row_result_total(row)
        result.append_invalid_row(number, cells, row.validation_error)
        result.failed_dataset.append(
            [*(dataset[number - 1] if cells else ()), " ".join(row.validation_error.messages)]
        )
    return result
