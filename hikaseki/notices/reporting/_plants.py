"""What the workbook says of the plant behind a lot."""

from dataclasses import dataclass
from datetime import date

from hikaseki.certificates.choices import _STATED
from hikaseki.certificates.models import AllocatedLot, Facility
from hikaseki.certificates.rules._co_firing import co_firing_of
from hikaseki.certificates.rules._vintage import generation_period
from hikaseki.certificates.rules.vocabulary import LotKind
from hikaseki.core.periods import Period
from hikaseki.notices.reporting._report import CustomerReport
from hikaseki.notices.reporting._words import RECENT_YEARS


@dataclass(frozen=True)
class PlantFacts:
    age: int | None
    generated: Period | None
    co_firing: str
    repowering: str
    repowered_on: date | None
    was_repowered_recently: bool

    @property
    def is_recent(self) -> bool | None:
        return None if self.age is None else self.age <= RECENT_YEARS


def plant_facts(report: CustomerReport, source: AllocatedLot, year: int) -> PlantFacts:
    facility = report.facilities.get(source.lot.facility_id or 0) or Facility()
    built, repowered = source.commissioned_on, facility.repowered_on
    return PlantFacts(
        age=max(year - built.year, 0) if built else None,
        generated=None if source.kind == LotKind.J_CREDIT else generation_period(year),
        co_firing=str(_STATED[co_firing_of(source.source_type, facility.co_firing)]),
        repowering=str(_STATED[facility.repowering]),
        repowered_on=repowered,
        # A later repowering says nothing of that year's power.
        was_repowered_recently=repowered is not None and 0 <= year - repowered.year <= RECENT_YEARS,
    )
