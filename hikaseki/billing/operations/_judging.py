"""A run's verdict on each change: small enough to post, or left for an approver."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from hikaseki.billing.models import BillingRun, LargeCorrection
from hikaseki.billing.operations.posting import BillingOrder, lock_ledger
from hikaseki.billing.operations.rates import _adopt
from hikaseki.billing.queries._rate_authors import change_behind
from hikaseki.billing.queries._rate_effects import RateEffect, rate_effect
from hikaseki.billing.queries.large_corrections import _uncleared_sizes, is_large
from hikaseki.billing.queries.rates import adopted_rates, entered_rates
from hikaseki.billing.rules.rates import Rate, RateKind, _differing
from hikaseki.contracts.models import SiteChange
from hikaseki.contracts.operations.changes import AT_ONCE, CLEARED, UNCLEARED
from hikaseki.core import clock
from hikaseki.core.locks import Lock, lock
from hikaseki.core.models import Change


def judge_site_changes(order: BillingOrder) -> bool:
    """Clears each change that the blocks have measured whole and found small. Says if any was."""
    clears_all, as_of = not order.leaves_large, order.read_through
    rows = LargeCorrection.objects.filter(approved_at=None, rates__isnull=True)
    if not (SiteChange.objects.filter(due_on=UNCLEARED).exists() or rows.exists()):
        return False
    with transaction.atomic():
        lock_ledger()
        sizes, known = _uncleared_sizes(), {row.change_id: row for row in rows.all()}
        unmeasured = set(
            SiteChange.objects.filter(due_on=AT_ONCE).values_list("change", flat=True).distinct()
        )
        # Whatever is left of a change that was taken back is its undo's to answer for.
        undone = set(Change.objects.filter(undoes__in=sizes).values_list("undoes", flat=True))
        cleared, exempt = [], undone | _decided(sizes)
        for change_id, size in sizes.items():
            is_too_large = is_large(size) and change_id not in exempt
            if is_too_large and not clears_all:
                row = known.pop(change_id, None)
                if not row or row.size != size:
                    _record(row, change_id, RateEffect(size, False), as_of)
            elif clears_all or change_id not in unmeasured:
                cleared.append(change_id)
                if is_too_large and (row := known.pop(change_id, None)):
                    rows.filter(pk=row.pk).update(approved_at=timezone.now())
        rows.filter(pk__in=[row.pk for row in known.values()]).delete()
        clear_notes(cleared)
    return bool(cleared)


def _decided(change_ids: Iterable[int | None]) -> set[int]:
    decided = Change.objects.filter(pk__in=list(filter(None, change_ids)), is_decided=True)
    return set(decided.values_list("pk", flat=True))


def clear_notes(change_ids: list[int | None]) -> None:
    own = Q(change__in=change_ids)
    if None in change_ids:
        own |= Q(change=None)
    SiteChange.objects.filter(own, due_on=UNCLEARED).update(due_on=CLEARED)


def judge_rate_changes(order: BillingOrder) -> None:
    """Adopts the entered rates change by change, except those that must wait."""
    clears_all, as_of = not order.leaves_large, order.read_through
    adopted, entered = adopted_rates(), entered_rates()
    rows = LargeCorrection.objects.filter(rates__isnull=False)
    if differing := _differing(adopted, entered):
        by_change = _by_change(differing, adopted)
    elif rows.exists():
        by_change = {}
    else:
        return
    waiting, exempt = [], {0, *_decided(by_change)}
    for change_id, rates in by_change.items():
        proposed = _with(rates, adopted, entered)
        row = rows.filter(change=change_id).first()
        is_same = row is not None and row.rates == _as_json(rates)
        may_go = clears_all or change_id in exempt or bool(row and is_same and row.approved_at)
        basis, effect = hashlib.sha256(json.dumps(adopted).encode()).hexdigest(), None
        if not may_go and row and is_same and row.basis == basis and is_large(row.size):
            waiting.append(row.pk)
            continue
        if not may_go:
            effect = rate_effect(adopted, proposed)
        with transaction.atomic():
            lock(Lock.CONTRACTS)
            if adopted_rates() != adopted:
                # Another run is at it.
                return
            if effect and is_large(effect.size):
                row = rows.filter(change=change_id, approved_at=None).first()
                facts = {"rates": _as_json(rates), "basis": basis}
                waiting.append(_record(row, change_id, effect, as_of, **facts).pk)
                continue
            _adopt(proposed, change_id or None)
            adopted = proposed
            if row and is_same and may_go:
                approved_at = row.approved_at or timezone.now()
                rows.filter(pk=row.pk).update(rates=None, approved_at=approved_at)
    lapsed = rows.exclude(pk__in=waiting)
    lapsed.filter(approved_at=None).delete()
    lapsed.update(rates=None)


def _by_change(differing: list[Rate], adopted: list[Rate]) -> dict[Any, list[Rate]]:
    """The rates that are gone or new, by change id. Under 0 are those that never wait."""
    if not (adopted and BillingRun.objects.exists()):
        return {0: differing}
    plans = {rate.key for rate in adopted if rate.kind == RateKind.PLAN}
    of_a_plan = {RateKind.PLAN, RateKind.PAYMENT_DAYS, RateKind.PRICE, RateKind.CERTIFICATE_FEE}
    authors: dict[Any, int | None] = {}
    groups = defaultdict(list)
    for rate in differing:
        if rate.kind == RateKind.GO_LIVE or (rate.kind in of_a_plan and rate.key not in plans):
            authors[rate[:3]] = 0
        elif rate[:3] not in authors:
            authors[rate[:3]] = getattr(change_behind(rate), "pk", None)
        groups[authors[rate[:3]]].append(rate)
    return dict(sorted(groups.items(), key=lambda group: 0.5 if group[0] is None else group[0]))


def _with(rates: list[Rate], adopted: list[Rate], entered: list[Rate]) -> list[Rate]:
    """The adopted rates with these swapped, in the entered order so that the two can be equal."""
    proposed = [rate for rate in entered if rate in rates or rate in adopted]
    return proposed + [rate for rate in adopted if rate not in rates and rate not in entered]


def _as_json(rates: Iterable[Rate]) -> list[Any]:
    return [list(rate) for rate in rates]


def _record(
    row: LargeCorrection | None,
    change_id: int | None,
    effect: RateEffect,
    as_of: date,
    **facts: Any,
) -> LargeCorrection:
    row = row or LargeCorrection(change_id=change_id, found_on=min(as_of, clock.today()))
    facts |= {"is_partial": effect.is_partial, "measured_at": timezone.now(), **vars(effect.size)}
    for name, value in facts.items():
        setattr(row, name, value)
    row.save()
    return row
