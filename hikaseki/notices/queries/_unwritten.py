from django.utils.translation import gettext as _

from hikaseki.core import formats
from hikaseki.notices.models import QueuedFile, QueuedSubject


def unwritten_pdfs() -> str:
    """For a command's last words: how many PDFs wait, and why. Empty if none does."""
    count = QueuedFile.objects.count() + QueuedSubject.objects.count()
    if not count:
        return ""
    waiting = _("PDFs not written yet: %(count)s. A worker or the next sweep writes them.")
    cause = QueuedFile.objects.exclude(error="").values_list("error", flat=True).first() or ""
    return f"{waiting % {'count': formats.number(count)}} {cause}".strip()
