"""Reading back the list of problems that is kept with a refused file."""

import csv
import io
from itertools import islice

from hikaseki.core.imports._encrypted_files import open_kept
from hikaseki.core.imports.report import Problem
from hikaseki.core.models import DataImport
from hikaseki.core.tables.formulas import unguarded


def kept_problems(record: DataImport, start: int, stop: int) -> list[Problem]:
    """Some of a refused file's problems. Once their list has expired, only the first are known."""
    first = [Problem(*each) for each in record.details.get("problems", ())]
    if stop <= len(first) or not record.problem_file:
        return first[start:stop]
    with open_kept(str(record.problem_file)) as file:
        rows = csv.reader(io.TextIOWrapper(file, "utf-8-sig", newline=""))
        return [
            Problem(int(row or 0), unguarded(column), unguarded(message))
            for row, column, message in islice(rows, start + 1, stop + 1)
        ]
