"""What a file's rows do to one contract's versions of its terms."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.contracts.models import Contract, ContractTerms, Plan
from hikaseki.contracts.operations.versions import _figures_of
from hikaseki.contracts.queries._rises import rise_warning
from hikaseki.contracts.rules.versions import Timeline, amended, figures_on
from hikaseki.contracts.validation import TERMS_FIELDS, terms_problems
from hikaseki.core import clock
from hikaseki.core.imports.report import Report
from hikaseki.core.imports.rows import Row

# By column name, the value before and after.
Changes = dict[str, tuple[Any, Any]]
_NO_FIGURES = _figures_of(ContractTerms())


class TermsDraft:
    """One contract's versions, as edited by its rows and not yet saved."""

    def __init__(
        self, contract: Contract, stored: Sequence[ContractTerms], *, is_billed: bool
    ) -> None:
        self._contract, self._is_billed = contract, is_billed
        # The earliest version reaches back to the contract's first day.
        self._stored = {
            terms.starts_on if position else min(terms.starts_on, contract.first_day): terms
            for position, terms in enumerate(stored)
        }
        self._timeline: Timeline = {day: _figures_of(t) for day, t in self._stored.items()}
        self._row_of: dict[date, Row] = {}
        self._edited: dict[date, ContractTerms] = {}
        # The first day whose terms have changed.
        self.since: date | None = None

    def take(self, row: Row, report: Report, *, has_dated_rows: bool) -> Changes:
        """Applies a row, and returns what it changes. Rows come in the order of their days."""
        given = {name: row[name] for name in TERMS_FIELDS if name in row}
        first_day, terms_from = self._contract.first_day, row.get("terms_from")
        if not self._timeline:
            self._timeline = {first_day: _NO_FIGURES | given}
            return {}
        # An old file repeats terms that have since been replaced, and must not bring them back.
        if not terms_from and any(given.items() <= f.items() for f in self._timeline.values()):
            return {}
        opening = max(day for day in self._timeline if day <= first_day)
        day = terms_from if terms_from and terms_from > first_day else opening
        present = figures_on(self._timeline, day)
        changes = {
            name: (present[name], new) for name, new in given.items() if present[name] != new
        }
        if not terms_from and (message := self._why_a_day_is_needed(has_dated_rows)):
            for name in changes:
                report.problem(row.number, name, message)
            return {}
        old, new = changes.get("unit_price", (None, None))
        if self._is_billed and None not in (old, new) and new > old and day <= clock.today():
            report.remark(rise_warning(self._contract.number, old, new, day))
        if changes:
            self._timeline = amended(self._timeline, day, {name: given[name] for name in changes})
            self._row_of[day] = row
            self.since = min(day, self.since or day)
        return changes | {"terms_from": (None, terms_from)} if changes and terms_from else changes

    def _why_a_day_is_needed(self, has_dated_rows: bool) -> str | None:
        if self._is_billed:
            return _(
                "The contract was billed under other terms. In a column 条件適用日, give the day "
                "from which these apply; charges from that day will be corrected."
            )
        if len(self._stored) > 1 and not has_dated_rows:
            return _(
                "The contract has several versions of its terms. In a column 条件適用日, give the "
                "day from which these apply."
            )
        return None

    def check(
        self,
        plan: Plan,
        first_row: Row,
        report: Report,
        *,
        everything: bool,
        is_new_plan: bool = False,
    ) -> None:
        """Reports what the plan refuses in the edited versions, or in `everything`."""
        stored = () if is_new_plan else self._stored.values()
        for day, figures in self._timeline.items():
            terms = self._stored.get(day)
            if terms is None or figures != _figures_of(terms):
                pk, starts_on = (terms.pk, terms.starts_on) if terms else (None, day)
                terms = self._edited[day] = ContractTerms(id=pk, starts_on=starts_on, **figures)
            if everything or day in self._edited:
                fixed = self._contract.price_is_fixed
                problems = terms_problems(
                    plan=plan, terms=terms, price_is_fixed=fixed, stored=stored
                )
                for name, message in problems.items():
                    report.problem(self._row_of.get(day, first_row).number, name, message)

    def edited(self) -> Iterator[ContractTerms]:
        """The versions to write, after `check` and once the contract has been saved."""
        for terms in self._edited.values():
            terms.contract_id = self._contract.pk
            yield terms
