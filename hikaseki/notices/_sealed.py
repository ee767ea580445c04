"""Notices' sealed rows."""

from hikaseki.core._seals import Sealed
from hikaseki.notices.models import Attachment, Notice

NOTICES = Sealed("notice", Notice, leaves_out=("file", "sha256"))
ATTACHMENTS = Sealed("attachment", Attachment)
