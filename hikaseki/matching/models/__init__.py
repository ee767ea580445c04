from hikaseki.matching.models._half_hours import (
    AreaMonth,
    FacilityMonth,
    HalfHourSwitch,
    MonthOfHalfHours,
    MonthWrite,
    SiteMonth,
)
