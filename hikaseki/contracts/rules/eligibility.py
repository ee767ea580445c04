"""Whether a site may join a plan."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from enum import Enum, auto

from hikaseki.contracts.rules.vocabulary import Voltage
from hikaseki.core.text import match_key

_BACKUP_PLAN = re.compile(r"(特別高圧|高圧)?(業務用|産業用)?自家発補給電力[a-z]?(のみ)?")


class Bar(Enum):
    VOLTAGE = auto()
    AREA = auto()
    REMOTE_ISLAND = auto()
    BACKUP_ONLY = auto()
    BACKUP_MAIN_PLAN = auto()
    MAIN_PLAN = auto()


@dataclass(frozen=True)
class Eligibility:
    voltages: Collection[Voltage]
    only_area: str
    excludes_remote_islands: bool
    excludes_backup_only: bool
    # By area, the match keys of the main plans allowed; None if any main plan will do.
    main_plans: Mapping[str, Collection[str]] | None

    def bars(
        self, *, area: str, voltage: str, remote_island: bool, backup_only: bool, main_plan: str
    ) -> list[Bar]:
        applies = {
            Bar.VOLTAGE: voltage not in self.voltages,
            Bar.AREA: self.only_area not in ("", area),
            Bar.REMOTE_ISLAND: self.excludes_remote_islands and remote_island,
            Bar.BACKUP_ONLY: self.excludes_backup_only and backup_only,
            Bar.BACKUP_MAIN_PLAN: self.excludes_backup_only and _is_backup_supply(main_plan),
            Bar.MAIN_PLAN: not self.allows_main_plan(area, main_plan),
        }
        return [bar for bar, holds in applies.items() if holds]

    def allows_main_plan(self, area: str, main_plan: str) -> bool:
        return self.main_plans is None or match_key(main_plan) in self.main_plans.get(area, ())


def _is_backup_supply(main_plan: str) -> bool:
    return _BACKUP_PLAN.fullmatch(match_key(main_plan)) is not None
