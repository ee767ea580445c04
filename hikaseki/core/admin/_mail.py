from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import badge
from hikaseki.core.models import OutgoingMail

_TONES = {"sent": "success", "waiting": "warning", "failed": "danger"}


@admin.register(OutgoingMail)
class OutgoingMailAdmin(ReadOnlyAdmin):
    """Shows what became of each mail, and never its body."""

    list_display = ["queued_at", "recipient", "subject", "outcome", "error"]
    fields = [
        "queued_at",
        "sender",
        "recipient",
        "subject",
        "outcome",
        "error",
        "mailed_at",
        "failed_at",
        "attempts",
        "retry_at",
    ]
    list_filter = ["status"]
    search_fields = ["recipient"]
    search_help_text = _("mail address")
    sortable_by = ()

    @admin.display(description=_("status"))
    def outcome(self, mail: OutgoingMail) -> str:
        return badge(mail.get_status_display(), _TONES.get(mail.status, "quiet"))
