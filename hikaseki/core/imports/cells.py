"""The types of a column. Each reads every ordinary spelling, and writes one that it reads back."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from decimal import ROUND_DOWN, Context, Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import models
from django.utils import translation
from django.utils.translation import gettext as _
from import_export.widgets import Widget

from hikaseki.core import clock
from hikaseki.core._listed import has_templates
from hikaseki.core._scoping import visible
from hikaseki.core.tables.dates import check_distant_day, read_date, read_year
from hikaseki.core.tables.encodings import BAD_CHARACTER
from hikaseki.core.tables.formulas import unguarded
from hikaseki.core.tables.numbers import read_number
from hikaseki.core.tables.units import DAYS, KWH, PERCENT, TONNES, YEARS, YEN, YEN_PER_KWH, Unit
from hikaseki.core.tables.values import (
    INVISIBLE,
    CellError,
    DateWithoutYear,
    FormattedText,
    SheetNumber,
    Value,
    Verbatim,
    plain,
    shown,
)
from hikaseki.core.text import match_key

__all__ = ["DAYS", "KWH", "PERCENT", "TONNES", "YEARS", "YEN", "YEN_PER_KWH", "CellError"]

_EXACT = Context(prec=200)
_EXCEL_DIGITS = 15
_SHORTENED = re.compile(r"[0-9](\.[0-9]+)?[eE]\+[0-9]+|[0-9]\.[0-9]+[eE][0-9]+")
_CHOICES_SHOWN = 12
_EARLIEST_RECENT_YEAR = 1990
_MOST_YEARS_AHEAD = 10
_LATEST_PERIOD_END_YEAR = 2059


class Cell(Widget):
    empty: Any = None
    unit: Unit | None = None
    # How a template formats the column.
    excel_format = "@"
    # Whether the same text recurs enough to be worth remembering.
    repeats = True
    # Set on reading a value that is valid, but may not be what its writer meant.
    doubt = ""

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> Any:
        """Reads a cell that is not blank, or raises CellError."""
        return self.parse(plain(str(value)))

    def parse(self, text: str) -> Any:
        raise NotImplementedError

    def means_empty(self, text: str) -> bool:
        """Whether this is how people fill in a cell that has no value."""
        return plain(text) in ("", "-", "ー", "--", "なし", "無し", "指定なし", "NULL")

    def render(self, value: Any, obj: Any = None, **kwargs: Any) -> Any:
        return value

    def offered(self) -> list[str]:
        """The values of a template's drop-down."""
        return []

    def hint(self) -> str:
        return "、".join(self.offered()) or (self.unit.name if self.unit else "")


class Text(Cell):
    """Kept as written, but for spaces at its ends."""

    empty = ""
    repeats = False
    # Most of a file matches this, and is its own value. A subclass must state its own, or has none.
    _tidy = re.compile(r"(?!同上$|仝$)\w[\w!-~ \u3000-\u3002・（）－]*(?<!\s)")

    def __init__(self, max_length: int = 200) -> None:
        super().__init__()
        self.max_length = max_length

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> str:
        if isinstance(value, datetime):
            raise _became_a_date(value)
        text = str(value).strip().strip(INVISIBLE).strip()
        if not isinstance(value, Verbatim):
            text = unguarded(text).strip()
        # A line break within a cell only wraps it, and would break a mail header or an envelope.
        return self.fitting(text if text.isprintable() else re.sub("[\r\n\t]+", " ", text))

    def means_empty(self, text: str) -> bool:
        return False

    def fitting(self, text: str) -> str:
        if not text.isprintable() and BAD_CHARACTER.search(text):
            raise unreadable(text)
        if len(text) > self.max_length:
            raise CellError(
                _("This has %(length)s characters, and at most %(limit)s fit.")
                % {"length": len(text), "limit": self.max_length}
            )
        if not text:
            raise CellError(_("A value is needed."))
        return text


class Code(Text):
    """An identifier, in one letter width."""

    _tidy = re.compile("(?!NULL$)[0-9A-Za-z][-_0-9A-Za-z]*")

    def __init__(self, max_length: int = 40) -> None:
        super().__init__(max_length)
        # While this is a dict, it gains each code that a cell's format added to, and its bare form.
        self.formatted: dict[str, str] | None = None

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> str:
        if isinstance(value, datetime):
            raise _became_a_date(value)
        text = plain(str(value))
        too_long_for_excel = isinstance(value, SheetNumber) and value.value >= 10**_EXCEL_DIGITS
        if too_long_for_excel or _SHORTENED.fullmatch(text):
            raise destroyed(value)
        if self.formatted is not None and isinstance(value, SheetNumber | FormattedText):
            self.formatted[text] = plain(value.bare)
        return self.parse(text)

    def parse(self, text: str) -> str:
        return self.fitting(text if text.isprintable() else " ".join(text.split()))

    def means_empty(self, text: str) -> bool:
        return Cell.means_empty(self, text)


class Digits(Code):
    """A number of fixed length, such as a bank code. The zeros that Excel drops are put back."""

    def parse(self, text: str) -> str:
        digits = re.sub(r"[- ]|\.0+$", "", text)
        if not (digits.isascii() and digits.isdecimal() and len(digits) <= self.max_length):
            raise CellError(
                _("“%(value)s” is not a number of up to %(length)s digits.")
                % {"value": shown(text), "length": self.max_length}
            )
        return digits.zfill(self.max_length)


class Email(Code):
    _tidy = re.compile(
        r"\w[-+\w]*(?:\.[-+\w]+)*@(?:[0-9a-z][-0-9a-z]{0,62}(?<!-)\.)+[a-z]{2,63}", re.ASCII
    )

    def __init__(self) -> None:
        super().__init__(254)

    def parse(self, text: str) -> str:
        try:
            validate_email(self.fitting(text))
        except ValidationError:
            raise CellError(
                _("“%(value)s” is not one mail address.") % {"value": shown(text)}
            ) from None
        return text


class PostalCode(Code):
    _tidy = re.compile("[0-9]{3}-[0-9]{4}")

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> str:
        digits = re.sub("[-ー〒 ]", "", plain(str(value)))
        # Hokkaido's and Akita's codes start with zeros, which a numeric cell has dropped.
        shortest = 5 if isinstance(value, SheetNumber) else 7
        if not re.fullmatch(f"[0-9]{{{shortest},7}}", digits):
            raise CellError(
                _("“%(value)s” is not a postal code. Write it like 100-0001, with any leading 0.")
                % {"value": shown(value)}
            )
        digits = digits.zfill(7)
        return f"{digits[:3]}-{digits[3:]}"


class Date(Cell):
    """Any day, such as that on which a dam was commissioned."""

    excel_format = "yyyy/mm/dd"
    # Whether 23:59:59 is taken for the day itself.
    ends_period = False

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> date:
        day = read_date(value, ends_period=self.ends_period)
        check_distant_day(day)
        if isinstance(value, DateWithoutYear):
            self.doubt = _(
                "Some cells show no year. They are read with the year they hold, as in %(day)s."
            ) % {"day": day}
        return day

    def hint(self) -> str:
        return "2025/4/1"


class RecentDate(Date):
    """A day of the business itself, which cannot be decades away."""

    def __init__(self, *, ends_period: bool = False) -> None:
        super().__init__()
        self.ends_period = ends_period

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> date:
        day, latest = super().clean(value), clock.today().year + _MOST_YEARS_AHEAD
        if self.ends_period and latest < day.year <= _LATEST_PERIOD_END_YEAR:
            # One mistyped end need not keep out a month's file: nothing is billed before it.
            self.doubt = _("%(day)s is many years ahead. Check its year.") % {"day": day}
        elif not _EARLIEST_RECENT_YEAR <= day.year <= latest:
            raise CellError(
                _("%(day)s is outside the years %(first)s to %(last)s.")
                % {"day": day, "first": _EARLIEST_RECENT_YEAR, "last": latest}
            )
        return day


class _CommissioningDay(Date):
    """Any day in the past, or one that is planned."""

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> date:
        day = super().clean(value)
        if day.year > clock.today().year + _MOST_YEARS_AHEAD:
            raise CellError(_("%(day)s is many years ahead. Check its year.") % {"day": day})
        return day


class LastDay(Date):
    """A last day that may be open, which billing systems write as 9999/12/31."""

    ends_period = True

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> date | None:  # type: ignore[override]
        digits = re.sub("[^0-9]", "", plain(str(value)))
        is_open = digits.startswith(("99991231", "99999999", "2958465"))
        return None if is_open else super().clean(value)


class Year(Cell):
    excel_format = "0"

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> int:
        return read_year(value)

    def hint(self) -> str:
        return "2025"


class Number(Cell):
    """More decimals than `places` are an error, unless the column `cuts` them."""

    excel_format = "General"

    def __init__(
        self,
        *,
        places: int = 4,
        unit: Unit | None = None,
        minimum: int = 0,
        maximum: int | Decimal = 10**15 - 1,
        cuts: bool = False,
    ) -> None:
        super().__init__()
        self.places, self.unit, self.cuts = places, unit, cuts
        self.minimum, self.maximum = minimum, maximum
        self._step = Decimal(1).scaleb(-places)

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> Any:
        is_digits = isinstance(value, str) and value.isdecimal() and len(value) < _EXCEL_DIGITS
        number = Decimal(str(value)) if is_digits else read_number(value, self.unit)
        if not self.minimum <= number <= self.maximum:
            raise CellError(
                _("“%(value)s” is outside the range %(minimum)s to %(maximum)s.")
                % {"value": shown(value), "minimum": self.minimum, "maximum": f"{self.maximum:,}"}
            )
        if self.unit == PERCENT and 0 < number <= 1 and "%" not in plain(str(value)):
            self.doubt = _(
                "“%(value)s” is read as %(value)s%%, not as a fraction of the whole."
            ) % {"value": shown(value)}
        if is_digits:
            return number
        kept = number.quantize(self._step, ROUND_DOWN, _EXACT)
        if kept != number and not self.cuts:
            message = (
                _("“%(value)s” has more than %(places)s decimal places.")
                if self.places
                else _("“%(value)s” is not a whole number.")
            )
            raise CellError(message % {"value": shown(value), "places": self.places})
        return kept

    def render(self, value: Any, obj: Any = None, **kwargs: Any) -> Any:
        return value if value is None else Decimal(f"{Decimal(value).normalize():f}")


class Integer(Number):
    def __init__(
        self, *, unit: Unit | None = None, minimum: int = 0, maximum: int = 10**15 - 1
    ) -> None:
        super().__init__(places=0, unit=unit, minimum=minimum, maximum=maximum)

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> int:
        return int(super().clean(value))

    def render(self, value: Any, obj: Any = None, **kwargs: Any) -> Any:
        return value


def spelling_key(text: object) -> str:
    return re.sub("[-_・]", "", match_key(str(text)))


class Choice(Cell):
    """Takes the stored value, its label in either language, or a spelling in `also`."""

    empty: Any = ""

    def __init__(
        self,
        choices: Iterable[tuple[Any, Any]] | Mapping[Any, Any],
        *,
        also: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__()
        self.choices = dict(choices)
        self.also = dict(also or {})
        self._values: dict[str, Any] = {}
        self._labels: dict[Any, str] = {}

    def parse(self, text: str) -> Any:
        if not self._values:
            self._values = {spelling_key(name): value for name, value in self.also.items()}
            for language in ("en", "ja"):
                with translation.override(language):
                    for value, label in self.choices.items():
                        self._values |= {spelling_key(value): value, spelling_key(label): value}
        if (key := spelling_key(text)) not in self._values:
            raise _not_one_of(text, self.offered())
        return self._values[key]

    def render(self, value: Any, obj: Any = None, **kwargs: Any) -> Any:
        if not self._labels:
            with translation.override("ja"):
                self._labels = {stored: str(label) for stored, label in self.choices.items()}
        return self._labels.get(value, value)

    def offered(self) -> list[str]:
        return [self.render(value) for value in self.choices]


class Flag(Choice):
    empty = False

    def __init__(self) -> None:
        yes = "有 有り はい ○ 〇 ◯ ● ✓ ✔ レ 1 1.0 yes y t on 該当 対象 指定 指定あり する 要"
        no = "無 無し いいえ × ✕ 0 0.0 no n f off 非該当 対象外 指定なし しない 不要"
        also = dict.fromkeys(yes.split(), True) | dict.fromkeys(no.split(), False)
        super().__init__({True: "あり", False: "なし"}, also=also)


class Lookup(Code):
    """A record, by a unique field. With `also`, the table is read whole and names match too."""

    empty = None  # type: ignore[assignment]
    repeats = True

    def __init__(self, model: type[models.Model], field: str, *, also: Iterable[str] = ()) -> None:
        super().__init__(200)
        self.model, self.field, self.also = model, field, tuple(also)
        # Whose file it is. What they may not see is as if it were not registered.
        self._user: Any = None

    def parse(self, text: str) -> Any:
        records = self._records()
        found = list(records.filter(**{self.field: super().parse(text)}))
        if not found and self.also:
            key = spelling_key(text)
            found = [
                record
                for record in records.all()
                if key in (spelling_key(getattr(record, f)) for f in (self.field, *self.also))
            ]
        if len(found) > 1:
            found = [record for record in self._in_use() if record in found]
        if len(found) == 1:
            return found[0]
        if self.also:
            raise _not_one_of(text, self.offered())
        raise CellError(
            _("No %(record)s is registered as “%(value)s”. Check it, or register it first.")
            % {"record": self.model._meta.verbose_name, "value": shown(text)}
        )

    def render(self, value: Any, obj: Any = None, **kwargs: Any) -> Any:
        return getattr(value, self.field, value)

    def offered(self) -> list[str]:
        if not self.also:
            return []
        records = self._in_use() or self._records()
        return [getattr(record, self.field) for record in records]

    def _in_use(self) -> Any:
        """A company's own record goes before a template of the same name."""
        return self._records().in_use() if has_templates(self.model) else self._records()

    def _records(self) -> Any:
        return visible(self.model._default_manager.all(), self._user)


def destroyed(value: Value) -> CellError:
    return CellError(
        _(
            "Excel has turned this into the number “%(value)s” and lost digits. Format the column "
            "as text, then enter or paste the original values again."
        )
        % {"value": shown(value)}
    )


def unreadable(value: Value) -> CellError:
    return CellError(
        _("“%(value)s” has a garbled or control character. Retype it, and save the file as UTF-8.")
        % {"value": shown(value)}
    )


def _became_a_date(value: datetime) -> CellError:
    return CellError(
        _("Excel has turned this into the date %(day)s. Format the column as text and retype it.")
        % {"day": value.date()}
    )


def _not_one_of(text: str, choices: list[str]) -> CellError:
    listed = "、".join(choices[:_CHOICES_SHOWN]) + ("…" if len(choices) > _CHOICES_SHOWN else "")
    return CellError(
        _("“%(value)s” is not one of: %(choices)s") % {"value": shown(text), "choices": listed}
    )
