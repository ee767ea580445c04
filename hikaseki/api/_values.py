"""How values are written in requests and answers."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any

from django.utils import timezone
from django.utils.translation import gettext as _
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    WithJsonSchema,
)

from hikaseki.core.exact import SEN_PER_YEN, yen_from_sen
from hikaseki.core.periods import EARLIEST_YEAR, LATEST_YEAR, Month
from hikaseki.core.text import fold


class Payload(BaseModel):
    """A request's JSON. An unknown field, or a value of another type, is refused."""

    model_config = ConfigDict(extra="forbid", strict=True)


def _text_like(example: str, pattern: str, **schema: str) -> WithJsonSchema:
    return WithJsonSchema({"type": "string", "pattern": pattern, "examples": [example], **schema})


def _read_by(read: Callable[[str], Any], form: WithJsonSchema) -> BeforeValidator:
    """Takes a string of that form only, where pydantic would take a number for a date."""
    schema: Any = form.json_schema

    def parse(text: Any) -> Any:
        with suppress(ValueError):
            if isinstance(text, str) and re.fullmatch(schema["pattern"], text):
                return read(text)
        raise ValueError(
            _("Give a string like “%(example)s”.") % {"example": schema["examples"][0]}
        )

    return BeforeValidator(parse)


_DAY = _text_like("2026-04-01", "^(19|20|21)[0-9]{2}-[0-9]{2}-[0-9]{2}$", format="date")
_MONTH = _text_like("2026-04", "^(19|20|21)[0-9]{2}-(0[1-9]|1[0-2])$")
_QUANTITY = _text_like("1234.5", r"^[0-9]{1,15}(\.[0-9]{1,10})?$")
_YEN = _text_like("1234.50", r"^-?[0-9]{1,15}(\.[0-9]{1,2})?$")
_DECIMAL = _text_like("1234.50", r"^-?[0-9]+(\.[0-9]+)?$")

# In requests.
Day = Annotated[date, _read_by(date.fromisoformat, _DAY), _DAY]
FirstOfMonth = Annotated[date, _read_by(lambda text: Month.parse(text).first_day, _MONTH), _MONTH]
Quantity = Annotated[Decimal, _read_by(Decimal, _QUANTITY), _QUANTITY]
YenAsSen = Annotated[int, _read_by(lambda text: int(Decimal(text) * SEN_PER_YEN), _YEN), _YEN]
Year = Annotated[int, Field(ge=EARLIEST_YEAR, le=LATEST_YEAR)]
Serial = Annotated[int, Field(ge=1, le=2**53)]
# A business number or a code, of any letter width as in a file.
Number = Annotated[
    str, Field(min_length=1, max_length=100, pattern=r"^[^\x00]*$"), AfterValidator(fold)
]

# In answers.
Yen = Annotated[int, PlainSerializer(str), _DECIMAL]
Figure = Annotated[Decimal, PlainSerializer(lambda value: f"{value.normalize():f}"), _DECIMAL]
SenAsYen = Annotated[int, PlainSerializer(lambda sen: str(yen_from_sen(sen))), _DECIMAL]
MonthOf = Annotated[date, PlainSerializer(lambda day: day.isoformat()[:7]), _MONTH]
Moment = Annotated[datetime, AfterValidator(timezone.localtime)]
