"""What an import did or would do, and everything wrong with its file."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.core.imports._source import FileSource
from hikaseki.core.tables import limits
from hikaseki.core.tables.writing import as_text

EXAMPLES = 100


class Effect(StrEnum):
    NEW = "new"
    CHANGED = "changed"
    UNCHANGED = "unchanged"
    SKIPPED = "skipped"


class Problem(NamedTuple):
    """Something wrong with a file. `row` is 0 and `column` empty where it is not theirs."""

    row: int
    column: str
    message: str

    def __str__(self) -> str:
        row = _("Row %(row)s") % {"row": self.row} if self.row else ""
        place = " ".join(filter(None, (row, self.column and f"[{self.column}]")))
        return f"{place}: {self.message}" if place else self.message


@dataclass
class Report:
    counts: Counter[Effect] = field(default_factory=Counter)
    # The first rows of each effect. `values` holds [header, before, after].
    examples: dict[Effect, list[dict[str, Any]]] = field(
        default_factory=lambda: {effect: [] for effect in Effect}
    )
    problems: list[Problem] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    # Each column's name in the resource, and its header as the file spells it.
    headers: dict[str, str] = field(default_factory=dict)
    example_limit: int = EXAMPLES
    # What a kind notes for its own later use, in JSON types. It is kept with the import.
    facts: dict[str, Any] = field(default_factory=dict)
    source: FileSource = field(default_factory=FileSource)
    # By row, the columns that cannot be judged further because a cell is unreadable.
    unjudged: dict[int, set[str]] = field(default_factory=dict)

    def problem(self, row: int, column: str, message: object) -> None:
        """Notes a problem, under the file's header for the column that the resource so names."""
        if column in self.unjudged.get(row, ()):
            return
        if len(self.problems) >= limits.PROBLEMS:
            raise Refusal(
                _("Checking stopped after %(limit)s errors.") % {"limit": f"{limits.PROBLEMS:,}"}
            )
        self.problems.append(Problem(row, self.headers.get(column, ""), str(message)))

    def count_all(self, effect: Effect, count: int) -> None:
        """Sets an effect's total, for set-based work that records only its examples."""
        self.counts[effect] = count

    def wants_example(self, effect: Effect) -> bool:
        return len(self.examples[effect]) < self.example_limit

    def record(
        self, row: int, label: str, *, before: Mapping[str, Any] | None, after: Mapping[str, Any]
    ) -> None:
        old = {header: as_text(value) for header, value in (before or {}).items()}
        values = [
            [header, old.get(header, ""), as_text(value)]
            for header, value in after.items()
            if old.get(header, "") != as_text(value)
        ]
        effect = Effect.NEW if before is None else Effect.CHANGED if values else Effect.UNCHANGED
        self._add(effect, {"row": row, "label": label, "values": values})

    def skip(self, row: int, reason: object) -> None:
        self._add(Effect.SKIPPED, {"row": row, "label": str(reason), "values": []})

    def remark(self, message: str) -> None:
        if message not in self.remarks and len(self.remarks) < EXAMPLES:
            self.remarks.append(message)

    def _add(self, effect: Effect, example: dict[str, Any]) -> None:
        self.counts[effect] += 1
        if self.wants_example(effect):
            self.examples[effect].append(example)
