"""A file's figures, parked on disk by owner until all its time labels are known."""

import sqlite3
from array import array
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import groupby
from operator import itemgetter

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.matching.rules._labels import LabelForm, TimeLabel
from hikaseki.matching.rules._slots import SLOTS_A_DAY

# A figure is four integers: its day's ordinal, its label's place in `labels`, its Wh and its row.
FIGURE_WIDTH = 4
_SLOTS = array("q", range(SLOTS_A_DAY))
_FIGURES_IN_MEMORY = 500_000
# More than all the half hours of the years that a day may be in.
_MOST_OF_ONE_OWNER = 1_000_000


class FigureSpool:
    def __init__(self) -> None:
        # The first 48 stand for the slots themselves.
        self.labels = {TimeLabel(LabelForm.SPAN, slot): slot for slot in range(SLOTS_A_DAY)}
        self._waiting: dict[str, array[int]] = {}
        self._count = 0

    @cached_property
    def _db(self) -> sqlite3.Connection:
        # The empty name is a private temporary file, removed on closing.
        db = sqlite3.connect("")
        db.execute("CREATE TABLE figures (owner, packed)")
        db.execute("CREATE INDEX by_owner ON figures (owner)")
        return db

    def close(self) -> None:
        self._db.close()

    def add(self, owner: str, ordinal: int, label: TimeLabel, wh: int, row: int) -> None:
        code = self.labels.setdefault(label, len(self.labels))
        self._room_for(owner, 1).extend((ordinal, code, wh, row))

    def add_day(self, owner: str, ordinal: int, figures: Iterable[int], row: int) -> None:
        day = array("q", (ordinal, 0, 0, row)) * SLOTS_A_DAY
        day[1::FIGURE_WIDTH], day[2::FIGURE_WIDTH] = _SLOTS, array("q", figures)
        self._room_for(owner, SLOTS_A_DAY).extend(day)

    def by_owner(self) -> Iterator[tuple[str, bytes]]:
        """Each owner's figures, in the file's order."""
        self._park()
        parts = self._db.execute("SELECT owner, packed FROM figures ORDER BY owner, rowid")
        for owner, own in groupby(parts, itemgetter(0)):
            packed = bytearray()
            for _owner, part in own:
                packed += part
                if len(packed) > _MOST_OF_ONE_OWNER * FIGURE_WIDTH * _SLOTS.itemsize:
                    message = _("%(owner)s has more than the limit of %(limit)s half hours.")
                    raise Refusal(message % {"owner": owner, "limit": f"{_MOST_OF_ONE_OWNER:,}"})
            yield owner, bytes(packed)

    def _room_for(self, owner: str, count: int) -> "array[int]":
        if self._count >= _FIGURES_IN_MEMORY:
            self._park()
        self._count += count
        if owner not in self._waiting:
            self._waiting[owner] = array("q")
        return self._waiting[owner]

    def _park(self) -> None:
        self._db.executemany("INSERT INTO figures VALUES (?, ?)", self._waiting.items())
        self._waiting, self._count = {}, 0
