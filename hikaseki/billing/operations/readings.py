"""Entering, correcting and withdrawing one reading. The next run posts any correction."""

from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from hikaseki.billing.models import Reading, ReadingCorrection
from hikaseki.contracts.models import Ending
from hikaseki.contracts.operations.changes import _note_readings, note_changes
from hikaseki.core import clock, formats
from hikaseki.core._journal import current_change_id, name_change, note_added_ids, one_change
from hikaseki.core.locks import Lock, lock
from hikaseki.core.periods import add_months


@one_change
def save_reading(*, reading: Reading, user: Any = None, as_of: date | None = None) -> None:
    lock(Lock.CONTRACTS)
    reading.clean_fields()
    if problem := far_ahead_problem(reading.last_day, as_of=as_of or clock.today()):
        raise ValidationError({"last_day": problem})
    if problems := reading_problems(reading=reading):
        raise ValidationError(problems)
    reading.validate_constraints()
    stored = Reading.objects.filter(pk=reading.pk).first() if reading.pk else None
    is_in_place = stored and _place(stored) == _place(reading)
    reading.change_id = stored.change_id if stored and is_in_place else current_change_id()
    reading.save()
    if stored and is_in_place:
        if (stored.kwh, stored.backup_kwh) != (reading.kwh, reading.backup_kwh):
            _record_correction(stored, reading, user)
        return
    if stored:
        _record_correction(stored, None, user)
    # The run decides whether a reading that closes a contract is owed on that very day.
    closes = Ending.objects.filter(contract__site=reading.site_id, last_day=reading.last_day)
    due_on = reading.last_day if closes.exists() else reading.read_on
    name_change(reading, "+")
    note_added_ids(Reading, reading.pk, reading.pk)
    note_changes([(reading.site_id, reading.first_day, due_on)])


@one_change
def withdraw_reading(*, reading: Reading, user: Any = None) -> None:
    lock(Lock.CONTRACTS)
    if stored := Reading.objects.filter(pk=reading.pk).first():
        _record_correction(stored, None, user)
        stored.delete()


def reading_problems(*, reading: Reading) -> dict[str, str]:
    overlapping = Reading.objects.filter(
        site=reading.site_id, last_day__gte=reading.first_day, first_day__lte=reading.last_day
    ).exclude(pk=reading.pk)
    other = overlapping.first()
    if other is None:
        return {}
    message = _("This overlaps the site's reading for %(first_day)s to %(last_day)s.")
    return {"first_day": message % {"first_day": other.first_day, "last_day": other.last_day}}


def far_ahead_problem(last_day: date, *, as_of: date) -> str:
    if last_day <= as_of or last_day <= add_months(as_of, 12):
        return ""
    message = _("The reading ends on %(day)s, over a year ahead. Check the year.")
    return message % {"day": last_day}


def _place(reading: Reading) -> tuple[int, date, date]:
    return reading.site_id, reading.first_day, reading.last_day


def _record_correction(old: Reading, new: Reading | None, user: Any) -> None:
    figures = " → ".join(formats.number(reading.kwh) for reading in (old, new) if reading)
    name_change(old, "~" if new else "-", f"({figures} kWh)")
    ReadingCorrection.objects.create(
        site_id=old.site_id,
        first_day=old.first_day,
        last_day=old.last_day,
        old_kwh=old.kwh,
        old_backup_kwh=old.backup_kwh,
        new_kwh=new.kwh if new else None,
        new_backup_kwh=new.backup_kwh if new else None,
        made_by=user,
        old_id=None if new else old.pk,
        old_change_id=None if new else old.change_id,
    )
    _note_readings([_place(old)])
