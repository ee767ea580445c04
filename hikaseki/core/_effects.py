"""What a change would do to what was billed or told, found by making it and rolling it back.

Each app's `_effects.py` has a `Gauge` for its own records.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

from django.apps import apps
from django.db import models, transaction
from django.db.models import Max
from django.utils.crypto import salted_hmac
from django.utils.module_loading import module_has_submodule
from django.utils.translation import gettext as _

from hikaseki.core import formats
from hikaseki.core.models.changes import Change

_Result = TypeVar("_Result")
# Customers' ids, by a plan's id and a plan year.
CustomerYears = dict[tuple[int, int], set[int]]


@dataclass
class ChangeEffect:
    """In words, as a page or a command shows it. False if there is none."""

    facts: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.facts or self.warnings)

    @property
    def lines(self) -> list[str]:
        return [*(f"{label}: {value}" for label, value in self.facts), *self.warnings]

    def seal(self, *asked: object) -> str:
        """What confirms this effect of just what was asked, and no other."""
        reviewed = repr((*asked, self.lines))
        return salted_hmac("hikaseki.review", reviewed, algorithm="sha256").hexdigest()


@dataclass
class GatheredEffect(ChangeEffect):
    """An effect while it is gathered, with what each gauge passes to those of later apps."""

    # Whose green kWh or sources change, whose amounts do, and who is billed late for a year.
    restated: CustomerYears = field(default_factory=lambda: defaultdict(set))
    repriced: CustomerYears = field(default_factory=lambda: defaultdict(set))
    billed_late: CustomerYears = field(default_factory=lambda: defaultdict(set))
    notice_count: int = 0
    # How many sites each one that was worked out stands for.
    scale: float = 1
    # Starts a job that works out every site, for a `user`.
    count_exactly: Callable[..., Any] | None = None

    def scaled(self, figure: int, shown: Callable[[int], str] = formats.number) -> str:
        if self.scale == 1:
            return shown(figure)
        rough = int(float(f"{figure * self.scale:.3g}"))
        return _("about %(figure)s") % {"figure": shown(rough)}


class Gauge:
    """Measures a change's effect on one app. It is made just before the change."""

    def __init__(self, trial: "Trial") -> None:
        self.trial = trial

    def look(self) -> None:
        """While the change stands and its locks are held, so the work must be bounded."""

    def settle(self) -> None:
        """After the rollback, with no lock held."""

    def tell(self, findings: GatheredEffect) -> None:
        """After each of the other two. It may read only what the change leaves alone."""


class Trial:
    """One change's measuring. A job or a command `has_time`, which a page has not."""

    def __init__(self, *, has_time: bool = False) -> None:
        self.has_time = has_time
        self.last_change_id: int = Change.objects.aggregate(last=Max("pk", default=0))["last"]
        self.warnings: list[str] = []
        self.afterwards: list[Callable[[], Any]] = []
        self.is_kept = False
        self._gauges = [gauge(self) for gauge in _gauges()]

    def versions(self, model: Any) -> models.QuerySet[Any]:
        """What the change added to a model's history."""
        return model.history.filter(change__gt=self.last_change_id).order_by()

    def gauge(self, kind: type[_Result]) -> _Result:
        return next(gauge for gauge in self._gauges if isinstance(gauge, kind))

    def look(self) -> GatheredEffect:
        """A first measure, to be taken before the change's transaction ends."""
        if not Change.objects.filter(pk__gt=self.last_change_id).exists():
            self._gauges = []
        for gauge in self._gauges:
            gauge.look()
        return self._findings()

    def settle(self) -> GatheredEffect:
        """The final measure, once the change is rolled back."""
        for gauge in self._gauges:
            gauge.settle()
        return self._findings()

    def settle_for_review(self, first_measure: ChangeEffect) -> GatheredEffect:
        """As `settle`, but never leaves a change that was held back without a word."""
        effect = self.settle()
        if first_measure and not effect:
            effect.warnings.append(
                _("It changes nothing beyond what is already waiting to be billed.")
            )
        return effect

    def _findings(self) -> GatheredEffect:
        findings = GatheredEffect(warnings=list(self.warnings))
        for gauge in self._gauges:
            gauge.tell(findings)
        return findings


_running: ContextVar[Trial | None] = ContextVar("running trial", default=None)


@contextmanager
def on_trial(*, has_time: bool = False) -> Iterator[Trial]:
    """A transaction that is rolled back, unless the trial is marked `is_kept`."""
    with transaction.atomic():
        trial = Trial(has_time=has_time)
        token = _running.set(trial)
        try:
            yield trial
        finally:
            _running.reset(token)
        if not trial.is_kept:
            transaction.set_rollback(True)
    for work in trial.afterwards if trial.is_kept else ():
        once_kept(work)


def effect_of(work: Callable[[], _Result]) -> tuple[_Result, ChangeEffect]:
    """For a job or a command: what the work returns and would change. Nothing is kept."""
    with on_trial(has_time=True) as trial:
        result = work()
        trial.look()
    found = trial.settle()
    return result, ChangeEffect(found.facts, found.warnings)


def once_kept(work: Callable[[], Any]) -> None:
    """For what cannot be rolled back: does it now, or after the running trial if that is kept."""
    if trial := _running.get():
        trial.afterwards.append(work)
    else:
        work()


def warn_before_saving(warning: str) -> None:
    """Has the running change reviewed, whatever the gauges find."""
    if warning and (trial := _running.get()):
        trial.warnings.append(warning)


@cache
def _gauges() -> list[type[Gauge]]:
    """In the order in which data moves through the apps."""
    found = [
        value
        for app in reversed(list(apps.get_app_configs()))
        if app.name.startswith("hikaseki.") and module_has_submodule(app.module, "_effects")
        for value in vars(import_module(f"{app.name}._effects")).values()
        if isinstance(value, type) and issubclass(value, Gauge) and value is not Gauge
    ]
    return list(dict.fromkeys(found))
