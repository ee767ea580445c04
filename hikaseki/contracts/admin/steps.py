"""The review of a price revision, and the released names of what is now in core's steps."""

from collections.abc import Sequence
from dataclasses import dataclass

from hikaseki.contracts.models import PriceOffer
from hikaseki.core.admin import _steps, fields


@dataclass(frozen=True)
class OffersReview(_steps.StepReview):
    offers: Sequence[PriceOffer] = ()
    details_template = "contracts/offers_review.html"


Preview = OffersReview
Facts = _steps.Facts
StepsAdmin = _steps.StepsAdmin
step, step_page = _steps.step, _steps.step_page
day_field, today_field, text_field = fields.day_field, fields.today_field, fields.text_field
form_of, filled, model_fields = fields.form_of, fields.filled, fields.model_fields
