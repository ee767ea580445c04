"""Prices and fees that staff edited after customers had been billed at them."""

from collections import defaultdict
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import Q

from hikaseki.billing.models import Charge
from hikaseki.core._read_once import read_once


class CorrectedFigure(NamedTuple):
    as_billed: Any
    corrected_at: datetime


class FigureEdits:
    """The versions in which one figure of a model's rows changed."""

    def __init__(self, model: Any, figure: str) -> None:
        self._figure = figure
        self._versions: dict[int, list[Any]] = defaultdict(list)
        for version in _history(model):
            own = self._versions[version.id]
            if not own or getattr(own[-1], figure) != getattr(version, figure):
                own.append(version)

    def __bool__(self) -> bool:
        return any(len(versions) > 1 for versions in self._versions.values())

    def since_billed(self, row: Any, charges: Q) -> CorrectedFigure | None:
        """The row's figure when it first priced any of `charges`, if it was edited after that."""
        versions = self._versions[row.pk]
        # An upgrade alone sends nothing about an earlier edit, which has no change.
        if len(versions) < 2 or not versions[-1].change_id:
            return None
        priced = Charge.objects.owed().filter(
            charges, contract__plan=row.plan_id, run__closed_at__gte=versions[0].history_date
        )
        billed_at = priced.order_by("run_id").values_list("run__closed_at", flat=True).first()
        if not billed_at or billed_at >= versions[-1].history_date:
            return None
        billed = [each for each in versions if each.history_date <= billed_at][-1]
        return CorrectedFigure(getattr(billed, self._figure), versions[-1].history_date)


@read_once
def _history(model: Any) -> list[Any]:
    return list(model.history.order_by("history_id"))
