"""What the screens of applications and requests share."""

from typing import Any

from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.rules.statuses import STANDING_REQUESTS, OfferStatus, RequestStatus
from hikaseki.core.admin._bulk import wrong_status
from hikaseki.core.admin.columns import badge
from hikaseki.core.admin.fields import form_of, text_field, today_field

_TONES = {
    RequestStatus.UNANSWERED: "warning",
    RequestStatus.ACCEPTED: "success",
    OfferStatus.NOTIFIED: "warning",
    OfferStatus.AGREED: "success",
    OfferStatus.OBJECTED: "danger",
    OfferStatus.APPLIED: "info",
}

ACCEPTANCE_FORM = form_of(
    answered_on=today_field(_("answered on")),
    note=text_field(_("message to the customer"), required=False),
)
REFUSAL_FORM = form_of(
    answered_on=today_field(_("answered on")),
    reason=text_field(_("reason"), help_text=_("It is printed in the answer to the customer.")),
)
WITHDRAWAL_FORM = form_of(
    withdrawn_on=today_field(_("withdrawn on")),
    note=text_field(_("message to the customer"), required=False),
)


@admin.display(description=_("status"))
def status_badge(model_admin: Any, record: Any) -> str:
    return badge(record.get_status_display(), _TONES.get(record.status, "quiet"))


def is_unanswered(record: Any) -> bool:
    return bool(record.status == RequestStatus.UNANSWERED)


def why_not_answerable(record: Any) -> str:
    return "" if is_unanswered(record) else wrong_status(record)


def stands(record: Any) -> bool:
    return record.status in STANDING_REQUESTS
