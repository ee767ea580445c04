"""What a change would do to the charges that were billed."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import astuple, dataclass, field
from datetime import date
from functools import partial
from typing import Any

from django.db.models import Exists, Min, OuterRef, QuerySet, Subquery
from django.db.models.functions import Mod
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from hikaseki.billing.models import Charge
from hikaseki.billing.queries._proposed import Nature, PeriodDifference, differences_due
from hikaseki.billing.queries.due import billed_through
from hikaseki.billing.queries.large_corrections import is_large
from hikaseki.billing.queries.rates import entered_rates
from hikaseki.billing.rules._corrections import CorrectionSize
from hikaseki.billing.rules._stored_rates import from_stored, to_stored
from hikaseki.billing.rules.rates import Rate, Rates, rate_changes
from hikaseki.contracts.models import Contract, SiteChange
from hikaseki.core import formats
from hikaseki.core._effects import CustomerYears, GatheredEffect, Gauge, Trial
from hikaseki.core.bulk import chunked
from hikaseki.core.jobs import Outcome, job
from hikaseki.core.models import Change
from hikaseki.core.progress import Progress

# How many sites are worked out while the change holds its locks. Of more, an even sample is.
SITES_ON_A_PAGE = 1_000
SITES_IN_A_JOB = 10_000
_CHUNK = 1_000


@dataclass
class _Totals:
    period_count: int = 0
    line_count: int = 0
    added_sen: int = 0
    refunded_sen: int = 0
    green_kwh: int = 0
    # What the threshold for an approver is compared with.
    size: CorrectionSize = field(default_factory=CorrectionSize)
    contract_ids: set[int] = field(default_factory=set)
    restated: CustomerYears = field(default_factory=lambda: defaultdict(set))
    repriced: CustomerYears = field(default_factory=lambda: defaultdict(set))
    billed_late: CustomerYears = field(default_factory=lambda: defaultdict(set))

    def add(self, differences: Iterable[PeriodDifference]) -> "_Totals":
        for each in differences:
            year = (each.plan_id, each.plan_year)
            if each.nature is Nature.ROUTINE:
                self.billed_late[year].add(each.customer_id)
                continue
            if each.nature is Nature.CORRECTION:
                self.size += CorrectionSize.of([each.amount_sen])
            self.period_count += 1
            self.line_count += each.line_count
            self.added_sen += max(each.amount_sen, 0)
            self.refunded_sen += max(-each.amount_sen, 0)
            self.green_kwh += each.green_kwh
            self.contract_ids.add(each.contract_id)
            self.repriced[year].add(each.customer_id)
            if each.green_kwh:
                self.restated[year].add(each.customer_id)
        return self


class ChargeGauge(Gauge):
    """Reconciles the sites that the change noted, or whose rates it changed, as a run would."""

    def __init__(self, trial: Trial) -> None:
        super().__init__(trial)
        self._reached = billed_through()
        self._old_rates = self._new_rates = entered_rates() if self._reached else []
        self._last_note = SiteChange.objects.order_by("pk").values_list("pk", flat=True).last() or 0
        self._windows: dict[int, date] = {}
        self._due: set[PeriodDifference] = set()
        self._totals = _Totals()
        self._site_count = 0
        self._has_notes = self._is_back_dated = self._is_decided = False

    def look(self) -> None:
        if not self._reached:
            return
        self._new_rates = entered_rates()
        own = Change.objects.filter(pk__gt=self.trial.last_change_id)
        self._is_decided = own.filter(is_decided=True).exists()
        limit = SITES_IN_A_JOB if self.trial.has_time else SITES_ON_A_PAGE
        self._site_count, self._windows = self._noted_sites(limit)
        self._has_notes = bool(self._site_count)
        contracts, since = _reached_by(self._old_rates, self._new_rates, self._reached)
        if since:
            count, sample = _sample(contracts, "site_id", limit)
            self._site_count += count
            for site_id, day in _windows_of(sample, since).items():
                self._windows[site_id] = min(day, self._windows.get(site_id, day))
            changed = [rate for rate in self._new_rates if rate not in self._old_rates]
            changed += [rate for rate in self._old_rates if rate not in self._new_rates]
            self._is_back_dated = any(rate.starts_on <= str(self._reached) for rate in changed)
        if self._site_count <= limit:
            self._site_count = len(self._windows)
        self._due = _differences(self._windows, Rates(self._new_rates))
        self._totals = _Totals().add(self._due)

    def settle(self) -> None:
        if self.trial.has_time and self._can_count_exactly:
            self.count_exactly(self._new_rates)
        elif self._due:
            touched = {each.site_id: self._windows[each.site_id] for each in self._due}
            # What was due anyway is another change's doing.
            self._totals = _Totals().add(self._due - _differences(touched, Rates(self._old_rates)))

    def count_exactly(self, new_rates: list[Rate], progress: Progress | None = None) -> None:
        """Every site that the rates reach. They need not be saved, so this holds no lock."""
        old, new = Rates(self._old_rates), Rates(new_rates)
        contracts, since = _reached_by(self._old_rates, new_rates, self._reached or date.min)
        windows = _windows_of(contracts, since)
        self._totals, self._windows, self._site_count = _Totals(), {}, 0
        for done, site_ids in enumerate(chunked(sorted(windows), _CHUNK)):
            due = differences_due({site_id: windows[site_id] for site_id in site_ids}, new)
            touched = {each.site_id: windows[each.site_id] for each in due}
            self._totals.add(due - _differences(touched, old))
            if progress:
                progress(done * _CHUNK, len(windows))

    def tell(self, findings: GatheredEffect) -> None:
        totals = self._totals
        for name in ("restated", "repriced", "billed_late"):
            for year, customer_ids in getattr(totals, name).items():
                getattr(findings, name)[year] |= customer_ids
        if self._is_sampled and (totals.line_count or self._has_notes or self._is_back_dated):
            findings.scale = self._site_count / max(len(self._windows), 1)
            sizes = {"sample": len(self._windows), "sites": self._site_count}
            findings.warnings.append(
                _("Estimated from %(sample)s of the %(sites)s sites that it may reach.")
                % {name: formats.number(size) for name, size in sizes.items()}
            )
            if self._can_count_exactly:
                findings.count_exactly = partial(
                    count_rates_effect.start, rates=to_stored(self._new_rates)
                )
        elif not totals.line_count:
            return
        findings.facts += _facts(totals, findings, is_decided=self._is_decided)

    @property
    def _is_sampled(self) -> bool:
        return self._site_count > len(self._windows)

    @property
    def _can_count_exactly(self) -> bool:
        return self._is_sampled and not self._has_notes

    def _noted_sites(self, limit: int) -> tuple[int, dict[int, date]]:
        notes = SiteChange.objects.filter(
            pk__gt=self._last_note, change__gt=self.trial.last_change_id
        )
        if notes[limit:].exists():
            # A month's new readings come by the million, and begin after their site's charges.
            charges = Charge.objects.filter(contract=OuterRef("pk"), kind=Charge.Kind.OPTION)
            billed = Contract.objects.alias(
                until=Subquery(charges.order_by("-first_day").values("last_day")[:1])
            ).filter(site=OuterRef("site"), until__gte=OuterRef("since"))
            notes = notes.filter(Exists(billed))
        count, sample = _sample(notes, "site_id", limit)
        return count, dict(sample.values_list("site").annotate(Min("since")))


@job(gettext_lazy("Working out a change's effect"))
def count_rates_effect(*, rates: Any, user: Any, progress: Progress) -> Outcome:
    trial = Trial(has_time=True)
    trial.gauge(ChargeGauge).count_exactly(from_stored(rates), progress)
    lines = trial.settle().lines or [_("It changes nothing that was billed or told.")]
    return Outcome("\n".join([*lines, _("Nothing was saved. Go on from the page of the review.")]))


def _facts(totals: _Totals, findings: GatheredEffect, *, is_decided: bool) -> list[tuple[str, str]]:
    def signed(figure: int, shown: Any) -> str:
        return findings.scaled(figure, lambda value: "+" * (value > 0) + shown(value))

    years = sorted({year for _plan, year in totals.repriced})
    facts = [
        (_("Contracts corrected"), findings.scaled(len(totals.contract_ids))),
        (_("Periods corrected"), findings.scaled(totals.period_count)),
        (_("Lines to be posted"), findings.scaled(totals.line_count)),
        (_("Net difference (yen)"), signed(totals.added_sen - totals.refunded_sen, formats.sen)),
    ]
    if totals.added_sen and totals.refunded_sen:
        facts += [
            (_("Charged more (yen)"), findings.scaled(totals.added_sen, formats.sen)),
            (_("Refunded (yen)"), findings.scaled(totals.refunded_sen, formats.sen)),
        ]
    if totals.green_kwh:
        facts.append((_("Green volume difference (kWh)"), signed(totals.green_kwh, formats.number)))
    size = CorrectionSize(*(round(figure * findings.scale) for figure in astuple(totals.size)))
    waits = is_large(size) and not is_decided
    return [
        *facts,
        (_("Plan years"), ", ".join(map(str, years)) or "-"),
        (_("Approval"), _("Needed before it is billed") if waits else _("Not needed")),
    ]


def _reached_by(
    old: list[Rate], new: list[Rate], reached: date
) -> tuple[QuerySet[Contract], dict[int, date]]:
    """The contracts whose billed days other rates may reach, and from when, by plan."""
    since: dict[int, date] = {}
    if old != new:
        changes = rate_changes(old, new)
        since = dict.fromkeys(changes.fee_plans, date.max)
        since |= {plan: day for plan, day in changes.readings_since.items() if day <= reached}
    return Contract.objects.filter(plan__in=list(since), first_day__lte=reached), since


def _windows_of(contracts: QuerySet[Contract], since: dict[int, date]) -> dict[int, date]:
    windows: dict[int, date] = {}
    for site_id, plan_id in contracts.values_list("site", "plan").iterator(_CHUNK):
        windows[site_id] = min(since[plan_id], windows.get(site_id, date.max))
    return windows


def _sample(rows: QuerySet[Any], site: str, limit: int) -> tuple[int, QuerySet[Any]]:
    """How many sites the rows have, and the rows of about `limit` of them, evenly spread."""
    count = rows.values(site).distinct().count()
    if count <= limit:
        return count, rows if count else rows.none()
    # Scattered first, since sites are often entered in a repeating pattern.
    place = Mod(Mod(site, 1_000_003) * 618_033, 1_000_003)
    return count, rows.alias(place=place).filter(place__lt=1_000_003 * limit // count)


def _differences(windows: dict[int, date], rates: Rates) -> set[PeriodDifference]:
    return {
        each
        for site_ids in chunked(windows, _CHUNK)
        for each in differences_due({site_id: windows[site_id] for site_id in site_ids}, rates)
    }
