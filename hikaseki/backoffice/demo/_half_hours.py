"""The demo's half hours. Every curve is invented, and a site's add up to its readings."""

import numpy as np

from hikaseki.backoffice.demo.stock import NAMED_FACILITY
from hikaseki.billing.models import Reading
from hikaseki.certificates.models import Facility
from hikaseki.contracts.choices import Area, SourceType
from hikaseki.contracts.models import Site
from hikaseki.core.periods import Period
from hikaseki.matching._arrays import Wh, write_half_hours
from hikaseki.matching.models import AreaMonth, FacilityMonth, SiteMonth
from hikaseki.matching.rules._slots import MISSING, SLOTS_A_DAY, WH_A_KWH
from hikaseki.matching.rules._supply import Energy
from hikaseki.matching.rules._windows import places

_HOURS = np.arange(SLOTS_A_DAY) / 2 + 0.25
# By site: the hour of its peak, and its use at night as a part of that.
_LOADS = {
    "本社": (13.5, 0.25),
    "つくば工場": (12.5, 0.45),
    "松本工場": (13, 0.5),
    "印西センター": (14, 0.9),
    "仙台倉庫": (11, 0.6),
    "名古屋工場": (10, 0.4),
    "見本ビーチホテル": (18, 0.55),
}
# Its meter lost a day, so that a report has half hours to leave out.
_SITE_WITH_A_GAP = "松本工場"
# Each facility with a meter of its own, and its greatest output in a half hour.
_METERED_KWH = {NAMED_FACILITY: 2_500, "M000002": 9_000}
_AREA_KWH = 1_000_000
_SOURCES = (
    SourceType.SOLAR,
    SourceType.WIND,
    SourceType.HYDRO,
    SourceType.GEOTHERMAL,
    SourceType.BIOMASS,
)


def record_half_hours(read: Period) -> None:
    """For the days that have passed. The same figures on every run."""
    chance = np.random.default_rng(0)
    write_half_hours(
        AreaMonth,
        (
            (AreaMonth.curve_of(area, source), read.start, _output(source, _AREA_KWH, read, chance))
            for area in Area.values
            for source in _SOURCES
        ),
    )
    write_half_hours(
        FacilityMonth,
        (
            (each.pk, read.start, _output(each.source_type, _METERED_KWH[each.code], read, chance))
            for each in Facility.objects.filter(code__in=_METERED_KWH)
        ),
    )
    sites = Site.objects.filter(name__in=_LOADS).order_by("pk")
    write_half_hours(
        SiteMonth, [(site.pk, read.start, _load(site, read, chance)) for site in sites]
    )


def _output(source: str, peak_kwh: int, days: Period, chance: np.random.Generator) -> Wh:
    # 1 at midsummer and -1 at midwinter.
    day_of_year = days.start.timetuple().tm_yday + np.arange(days.days)[:, None]
    summer = np.cos((day_of_year - 172) / 365 * 2 * np.pi)
    weather = chance.uniform(0.2, 1, (days.days, 1))
    shape: Energy = np.ones((days.days, SLOTS_A_DAY))
    if source == SourceType.SOLAR:
        shape = weather * np.maximum(1 - ((_HOURS - 11.8) / (5.8 + 1.2 * summer)) ** 2, 0) ** 1.5
    elif source == SourceType.WIND:
        gusts = np.interp(np.arange(shape.size) / SLOTS_A_DAY, np.arange(days.days), weather[:, 0])
        shape = gusts.reshape(shape.shape) ** 2 * (0.7 - 0.3 * summer)
    elif source == SourceType.HYDRO:
        shape *= (0.65 + 0.25 * summer) * (0.85 + 0.15 * weather)
    return (shape * peak_kwh * WH_A_KWH).astype(np.int64).ravel()


def _load(site: Site, days: Period, chance: np.random.Generator) -> Wh:
    peak_hour, night = _LOADS[site.name]
    works = (days.start.weekday() + np.arange(days.days)[:, None]) % 7 < 5
    busy = np.exp(-(((_HOURS - peak_hour) / 4.5) ** 4)) * np.where(works, 1, 0.35)
    shape = ((night + (1 - night) * busy) * chance.uniform(0.95, 1.05, busy.shape)).ravel()
    load = np.full(len(shape), MISSING, np.int64)
    for reading in Reading.objects.filter(site=site):
        where = places(Period.inclusive(reading.first_day, reading.last_day), origin=days.start)
        # Rounding the running total keeps the sum exact.
        so_far = shape[where].cumsum() / shape[where].sum() * int(reading.kwh * WH_A_KWH)
        load[where] = np.diff(so_far.round(), prepend=0)
    if site.name == _SITE_WITH_A_GAP:
        load.reshape(-1, SLOTS_A_DAY)[200] = MISSING
    return load
