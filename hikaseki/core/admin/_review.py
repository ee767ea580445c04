"""Holding back what a page saves until its effect on charges and notices has been seen."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from django.contrib import messages
from django.http import HttpRequest
from django.shortcuts import redirect

from hikaseki.core._effects import GatheredEffect, on_trial
from hikaseki.core._scoping import seeing_as
from hikaseki.core._within_limit import check_open_change

SEAL, COUNT, REVISE = "_reviewed", "_count", "_revise"
_NOT_VALUES = {SEAL, COUNT, REVISE, "csrfmiddlewaretoken", "preview"}


@dataclass(frozen=True)
class HeldBack:
    """Work that was rolled back. Posting the same values with the `seal` saves it."""

    effect: GatheredEffect
    seal: str
    # Whether a confirmation came with other values, or met other figures, than were reviewed.
    is_repeated: bool


@seeing_as(None)
def save_if_reviewed(
    request: HttpRequest,
    work: Callable[[], Any],
    *,
    has_preview: bool = False,
    remarks: Collection[str] = (),
) -> Any:
    """What the work returns, if it has no effect or that was reviewed. Otherwise a `HeldBack`.

    A page that `has_preview` is also held back on request, and when its values have changed since.
    `remarks` names the fields that may be filled in after the review.
    """
    queued = getattr(messages.get_messages(request), "_queued_messages", [])
    earlier, given = len(queued), request.POST.get(SEAL, "")
    only_review = COUNT in request.POST or ("preview" in request.POST and (has_preview or given))
    with on_trial() as trial:
        result = work()
        check_open_change(request.user)
        if hasattr(request, "was_reviewed"):
            # An action answered with a page of its own, which has seen to it.
            trial.is_kept = True
            return result
        request.was_reviewed = True  # type: ignore[attr-defined]
        found = trial.look()
        seal = _seal(request, found, remarks)
        needs_seal = bool(found or (given and has_preview))
        trial.is_kept = not only_review and (given == seal or not needs_seal)
    if trial.is_kept:
        return result
    effect = trial.settle_for_review(found)
    # Whatever said that it was saved is untrue, but its warnings belong in the review.
    effect.warnings += [each.message for each in queued[earlier:] if each.level >= messages.WARNING]
    del queued[earlier:]
    if COUNT in request.POST and effect.count_exactly:
        return redirect(effect.count_exactly(user=request.user))
    return HeldBack(effect, seal, is_repeated=bool(given) and not only_review and given != seal)


def posted_values(request: HttpRequest) -> list[tuple[str, str]]:
    return [
        (name, value)
        for name, values in sorted(request.POST.lists())
        for value in values
        if name not in _NOT_VALUES
    ]


def _seal(request: HttpRequest, found: GatheredEffect, remarks: Collection[str]) -> str:
    values = [pair for pair in posted_values(request) if pair[0] not in remarks]
    return found.seal(request.user.pk, request.path, values)
