"""Matching's long work, as a background job."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from hikaseki.core.jobs import Outcome, job
from hikaseki.matching.queries._kept import MatchingQuestion
from hikaseki.matching.rules._scores import Mix


@job(_("Work out the scores"))
def work_out_scores(*, questions: list[Any], back: str, user: Any, progress: Any) -> Outcome:
    for done, (*subject, mix) in enumerate(questions):
        progress(done, len(questions))
        tried = Mix(tuple(map(tuple, mix[0])), *mix[1:]) if mix else None
        MatchingQuestion(*subject)._replace(mix=tried).refresh(user)
    return Outcome(url=back)
