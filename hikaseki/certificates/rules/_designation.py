"""How a contract's kWh stand to the facility that it named."""

from enum import StrEnum
from typing import NamedTuple


class Origin(StrEnum):
    DESIGNATED = "designated"
    # As promised, since other plants may cover what the named one cannot.
    OTHER_PLANT = "other_plant"
    # No facility was named for them, or they are in a lower tier.
    PLAIN = ""


ORIGIN_NAMES = {Origin.DESIGNATED: "指定設備", Origin.OTHER_PLANT: "指定設備以外"}


class DesignatedPlant(NamedTuple):
    code: str
    # Empty if no such facility is on record.
    name: str

    def __str__(self) -> str:
        return f"{self.name}（設備ID {self.code}）" if self.name else f"設備ID {self.code}"
