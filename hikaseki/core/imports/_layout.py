"""Which of a header row's columns feeds each field, and what is against reading it."""

from collections.abc import Mapping, Sequence

from django.utils.translation import gettext as _

from hikaseki.core.imports._qualifiers import Fit
from hikaseki.core.imports._stated_units import UnitCheck, subject_of_unit_header, unit_check
from hikaseki.core.imports.headers import HeaderFinder, Match, missing_column
from hikaseki.core.imports.report import Problem, Report
from hikaseki.core.tables import limits
from hikaseki.core.tables.units import YEN_PER_KWH
from hikaseki.core.tables.values import Value, is_blank, shown
from hikaseki.core.text import match_key

_WIDEST_HEADER = 16_384  # As in Excel.


class HeaderLayout:
    def __init__(
        self,
        finder: HeaderFinder,
        cells: Sequence[Value],
        picks: Mapping[str, int | None],
        title_units: Sequence[str],
    ) -> None:
        """`picks` are the positions that staff chose, with None for a field to leave unread."""
        self._finder, self._title_units, self.cells = finder, title_units, cells
        self._picks = picks
        offered = [
            match
            for match in finder.matches(cells)
            if match.name not in picks and match.position not in picks.values()
        ]
        offered += [finder.picked(n, at, cells[at]) for n, at in picks.items() if at is not None]
        chosen = []
        # Each is a header, if the trouble has one, and a message.
        self.doubts: list[tuple[str, str]] = []
        too_far = self._past_the_limit(picks, {match.name for match in offered})
        for name, column in finder.columns.items():
            rivals = sorted((m for m in offered if m.name == name), key=lambda match: match.rank)
            if name in too_far:
                self.doubts.append((column.header, limits._past_last_column()))
            elif not rivals and not column.optional:
                self.doubts.append(("", self._missing(name)))
            elif rivals and not (column.optional and rivals[0].fit is Fit.OTHER):
                doubts = self._doubts(rivals)
                # 電話番号（代表） beside 電話番号（携帯） leaves both unread, and the rest imports.
                if not column.incidental:
                    self.doubts += doubts
                chosen += [] if doubts else rivals[:1]
        self.matches = {m.name: m for m in sorted(chosen, key=lambda match: match.position)}
        self.positions = {name: match.position for name, match in self.matches.items()}
        self.unit_checks = self._unit_checks()

    def doubt_period(self, title: str) -> None:
        """Under a title such as 前年同月, a figure needs its own qualifier, or to be chosen."""
        message = _(
            "The title “%(title)s” gives these as another period's figures. If they are of the "
            "rows' own period, choose this column or remove the title."
        ) % {"title": title}
        # Where a column says 前年同月 itself, the title speaks of that one.
        if any(m.fit is Fit.OTHER for m in self._finder.matches(self.cells)):
            return
        for name, match in self.matches.items():
            unit = self._finder.columns[name].widget.unit
            is_needed = name in self._finder.required and name not in self._picks
            if is_needed and unit and unit.adds_up and match.fit is Fit.PLAIN:
                self.doubts.append((match.text, message))

    def tell(self, report: Report, row: int) -> None:
        report.headers |= {name: match.text for name, match in self.matches.items()}
        report.problems += [Problem(row, header, message) for header, message in self.doubts]
        for name, match in self.matches.items():
            is_price = self._finder.columns[name].widget.unit == YEN_PER_KWH
            if is_price and "税" in "".join(match.notes):
                report.remark(
                    _("The figures under “%(text)s” are kept as written, with or without tax.")
                    % {"text": match.text}
                )
        taken = {*self.positions.values(), *self.unit_checks}
        unused = [shown(c) for at, c in enumerate(self.cells) if not (at in taken or is_blank(c))]
        if unused:
            report.remark(
                _("These columns are not read: %(headers)s") % {"headers": "、".join(unused[:30])}
            )

    def _past_the_limit(self, picks: Mapping[str, int | None], offered: set[str]) -> set[str]:
        """The fields whose only column lies too far to the right to be read."""
        width = limits.COLUMNS
        beyond = {
            match.name
            for start in range(width, min(len(self.cells), _WIDEST_HEADER), width)
            for match in self._finder.matches(self.cells[start : start + width])
            if match.fit < Fit.UNKNOWN
        }
        picked = {name for name, at in picks.items() if at is not None and at >= width}
        return (beyond - offered - set(picks)) | picked

    def _missing(self, name: str) -> str:
        message = missing_column(self._finder.columns[name])
        if alike := self._finder.resembling(name, self.cells[: limits.COLUMNS]):
            hint = _("If “%(text)s” is that column, choose it.") % {"text": "、".join(alike[:5])}
            message = f"{message} {hint}"
        if any(self.cells[limits.COLUMNS :]):
            return f"{message} {limits._past_last_column()}"
        return message

    def _doubts(self, rivals: Sequence[Match]) -> list[tuple[str, str]]:
        """What is against reading the first of the headers that name one column."""
        best, finder = rivals[0], self._finder
        if best.fit >= Fit.UNKNOWN:
            message = _(
                "“%(text)s” may hold something other than %(header)s. Add or choose the right "
                "column; if this is it, choose it or rename it."
            )
            header = finder.columns[best.name].header
            return [(m.text, message % {"text": m.text, "header": header}) for m in rivals]
        if wrong := finder.unit_problem(best) or finder.title_problem(best, self._title_units):
            return [(best.text, wrong)]
        doubled = _("This and “%(header)s” name the same column. Remove one of them.")
        # 新契約番号 is meant beside 旧契約番号, but beside 契約番号 either may be.
        is_new = best.fit is Fit.PREFERRED and finder.columns[best.name].prefers != "kana"
        twins = (m for m in rivals[1:] if m.rank == best.rank or (is_new and m.fit is Fit.PLAIN))
        return [(match.text, doubled % {"header": best.text}) for match in twins]

    def _unit_checks(self) -> dict[int, UnitCheck]:
        """By position, each column that gives figures their unit row by row."""
        columns = self._finder.columns
        units = {at: u for name, at in self.positions.items() if (u := columns[name].widget.unit)}
        taken = set(self.positions.values())
        subjects = {
            at: subject
            for at, cell in enumerate(self.cells[: limits.COLUMNS])
            if at not in taken
            and (subject := subject_of_unit_header(match_key(shown(cell)))) is not None
        }
        figures = [at for at, unit in units.items() if unit.adds_up]
        keys = [match_key(shown(cell)) for cell in self.cells[: limits.COLUMNS]]
        owners: dict[int, int | None] = {}
        for at, subject in subjects.items():
            if subject:
                if (owner := self._column_named(subject, [*units])) is not None:
                    owners[at] = owner
                elif not any(subject in key for p, key in enumerate(keys) if p not in subjects):
                    # As 表示単位 does, it names no column, and so may be of any.
                    owners[at] = None
            elif at - 1 in (figures if len(subjects) == 1 else units):
                owners[at] = at - 1
            else:
                # Beside a column that is not read, it may be that column's alone.
                is_free = len(subjects) == 1 and (at == 0 or at - 1 in taken)
                owners[at] = min(figures, default=None) if is_free else None
        for at in figures:
            if keys[at + 1 : at + 2] == [""] and at + 1 not in taken:
                owners[at + 1] = None
        claimed = set(owners.values()) if len(subjects) > 1 else set()
        rest = {at: unit for at, unit in units.items() if at not in claimed}
        return {
            at: unit_check(
                {owner: units[owner]} if owner is not None and (subjects[at] or claimed) else rest,
                owner,
            )
            for at, owner in owners.items()
        }

    def _column_named(self, subject: str, among: Sequence[int]) -> int | None:
        alike = [at for at in among if match_key(str(self.cells[at])).startswith(subject)]
        named = (m.name for m in self._finder.matches([subject]) if m.fit < Fit.UNKNOWN)
        alike += [at for name in named if (at := self.positions.get(name, -1)) in among]
        return next(iter(alike), None)
