"""Entering, correcting and withdrawing readings."""

from collections.abc import Sequence
from typing import Any, Literal

from django.utils.translation import gettext as _
from ninja import Query, Schema, Status
from pydantic import Field

from hikaseki.api._finding import one_of
from hikaseki.api._problems import ApiProblem, invalid
from hikaseki.api._routes.billing import ReadingOut
from hikaseki.api._routes.contract_writes import PARTIES, SupplyPoint
from hikaseki.api._routing import ApiRequest, Routes, require
from hikaseki.api._saving import Confirmation, fill, naming, own, saving
from hikaseki.api._values import Day, Number, Payload, Quantity
from hikaseki.billing.models import Reading
from hikaseki.billing.operations import readings as operations
from hikaseki.billing.queries.held_readings import would_be_held
from hikaseki.contracts.queries._shared_sites import are_own_days
from hikaseki.core import clock
from hikaseki.core._scoping import may_change
from hikaseki.core._within_limit import beyond_limit

routes = Routes("Usage and billing")
# Each is saved as on screen, and other writers wait meanwhile.
MOST_IN_A_BATCH = 100
_ADD, _CHANGE = "billing.add_reading", "billing.change_reading"


class ReadingIn(Payload):
    supply_point: SupplyPoint
    first_day: Day
    last_day: Day
    kwh: Quantity
    backup_kwh: Quantity = Field(
        default_factory=lambda: None,  # type: ignore[assignment]
        description="If left out, it stays as it is, or is 0.",
    )


class SavedReadingOut(ReadingOut):
    outcome: Literal["new", "corrected", "unchanged"]
    hold: str | None = Field(description="Why it is implausible, and held until staff decide.")
    warnings: list[str]


@routes.post("readings", permission=_ADD, response=SavedReadingOut)
def save_reading(request: ApiRequest, body: ReadingIn, confirmation: Query[Confirmation]) -> Any:
    """Other kWh for the same site and days are a correction, which also needs the permission
    `billing.change_reading`. Any other overlap is an error.
    """
    with saving(request, confirmation):
        reading = _save(request, body)
    return _with_remarks([reading])[0]


class ReadingBatchIn(Payload):
    readings: list[ReadingIn] = Field(min_length=1, max_length=MOST_IN_A_BATCH)


class ReadingBatchOut(Schema):
    readings: list[SavedReadingOut] = Field(description="In the order sent.")


@routes.post("readings/batch", permission=_ADD, response=ReadingBatchOut)
def save_readings(
    request: ApiRequest, body: ReadingBatchIn, confirmation: Query[Confirmation]
) -> Any:
    """All or nothing, as one change. For more, import a `usage` file."""
    saved, periods = [], set()
    faults: list[tuple[str | None, str]] = []
    with saving(request, confirmation):
        for at, sent in enumerate(body.readings):
            try:
                if (period := (sent.supply_point, sent.first_day)) in periods:
                    raise invalid([("first_day", _("It is given twice."))])
                periods.add(period)
                saved.append(_save(request, sent))
            except ApiProblem as problem:
                faults += [(f"readings.{at}.{name}", why) for name, why in problem.errors]
        if faults:
            raise invalid(faults)
    return {"readings": _with_remarks(saved)}


def _save(request: ApiRequest, sent: ReadingIn) -> Reading:
    reading: Any = fill(request, Reading(), sent, PARTIES)
    site, days = reading.site, {"first_day": sent.first_day, "last_day": sent.last_day}
    # Before any check that could quote another retailer's reading.
    if not (may_change(request.user, site) or are_own_days(site, user=request.user, **days)):
        raise invalid([("first_day", beyond_limit(Reading))])
    reading.outcome = "new"
    if stored := site.readings.filter(**days).first():
        before, reading = stored.metered, fill(request, stored, sent, PARTIES)
        if reading.metered == before:
            reading.outcome = "unchanged"
            return reading
        require(request, _CHANGE)
        reading.outcome = "corrected"
    with naming({"__all__": "last_day"}):
        operations.save_reading(reading=reading, user=request.user)
    return reading


def _with_remarks(readings: Sequence[Any]) -> Sequence[Any]:
    by_site: dict[int, list[Any]] = {}
    for reading in readings:
        by_site.setdefault(reading.site_id, []).append(reading.metered)
    held, ahead = would_be_held(by_site), _("%(point)s ends on %(day)s, which has not come yet.")
    for reading in readings:
        reading.hold = held.get((reading.site_id, reading.first_day))
        facts = {"point": reading.site.supply_point, "day": reading.last_day}
        reading.warnings = [ahead % facts] if reading.last_day > clock.today() else []
    return readings


@routes.delete(
    "readings/{supply_point}/{first_day}", permission="billing.delete_reading", response={204: None}
)
def withdraw_reading(
    request: ApiRequest, supply_point: Number, first_day: Day, confirmation: Query[Confirmation]
) -> Any:
    """To change a reading's days, withdraw it and send it again."""
    with saving(request, confirmation):
        key = {"site__supply_point": supply_point, "first_day": first_day}
        reading = own(request, one_of(request, Reading.objects.all(), **key))
        operations.withdraw_reading(reading=reading, user=request.user)
    return Status(204, None)
