"""The figures above which a reading is held as implausible, and a correction waits."""

import sys

from hikaseki.config.settings.environment import env


def _positive(name: str, default: int) -> int:
    text = env.str(name, "") or str(default)
    if not (text.isdecimal() and int(text)):
        sys.exit(f"{name} must be a whole number above zero, not {text!r}.")
    return int(text)


HIKASEKI_IMPLAUSIBLE_FACTOR = _positive("HIKASEKI_IMPLAUSIBLE_FACTOR", 5)
HIKASEKI_IMPLAUSIBLE_EXCESS_KWH = _positive("HIKASEKI_IMPLAUSIBLE_EXCESS_KWH", 2000)
HIKASEKI_IMPLAUSIBLE_LEAST_READINGS = _positive("HIKASEKI_IMPLAUSIBLE_LEAST_READINGS", 3)
HIKASEKI_IMPLAUSIBLE_LAST_READINGS = _positive("HIKASEKI_IMPLAUSIBLE_LAST_READINGS", 13)
HIKASEKI_IMPLAUSIBLE_LOW_VOLTAGE_KW = _positive("HIKASEKI_IMPLAUSIBLE_LOW_VOLTAGE_KW", 50)
HIKASEKI_IMPLAUSIBLE_HIGH_VOLTAGE_KW = _positive("HIKASEKI_IMPLAUSIBLE_HIGH_VOLTAGE_KW", 4000)
HIKASEKI_LARGE_CORRECTION_YEN = _positive("HIKASEKI_LARGE_CORRECTION_YEN", 100_000)
HIKASEKI_LARGE_CORRECTION_PERIODS = _positive("HIKASEKI_LARGE_CORRECTION_PERIODS", 100)
