"""Documents and when they go out."""

import sys
from datetime import date

from hikaseki.config.settings.environment import env


def _month_and_day(name: str, default: str) -> tuple[int, int]:
    text = env.str(name, "") or default
    try:
        day = date.fromisoformat(f"2001-{text}")
    except ValueError:
        day = date.min
    if not 4 <= day.month <= 7:
        sys.exit(f"{name} must be a day from 04-01 to 07-31, not {text!r}.")
    return day.month, day.day


def _days(name: str, default: int) -> int:
    text = env.str(name, "") or str(default)
    if not (text.isdecimal() and int(text) <= 120):
        sys.exit(f"{name} must be a number of days from 0 to 120, not {text!r}.")
    return int(text)


# In the year after the plan year.
HIKASEKI_ATTRIBUTE_NOTICE_FROM = _month_and_day("HIKASEKI_ATTRIBUTE_NOTICE_FROM", "07-01")
# How long before its deadline a yearly notice stops waiting for final figures.
HIKASEKI_PROVISIONAL_DAYS = _days("HIKASEKI_PROVISIONAL_DAYS", 7)
# Folders of further fonts, for characters that Noto Sans JP lacks.
HIKASEKI_FONT_DIRS = env.list("HIKASEKI_FONT_DIRS", default=[])
