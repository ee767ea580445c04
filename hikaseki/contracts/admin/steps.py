"""The review of a price revision, and the released names of what is now in core's steps."""

from collections.abc import Sequence
from dataclasses import dataclass

from hikaseki.contracts.models import PriceOffer
from hikaseki.core.admin import _steps


@dataclass(frozen=True)
class OffersReview(_steps.StepReview):
    offers: Sequence[PriceOffer] = ()
    details_template = "contracts/offers_review.html"


Preview = OffersReview
Facts = _steps.Facts
StepsAdmin = _steps.StepsAdmin
step, step_page, form_of, filled = _steps.step, _steps.step_page, _steps.form_of, _steps.filled
day_field, today_field = _steps.day_field, _steps.today_field
text_field, model_fields = _steps.text_field, _steps.model_fields
