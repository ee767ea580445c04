import hashlib
from pathlib import PurePath
from typing import IO, Any

from django.db import transaction
from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.notices._sealed import ATTACHMENTS
from hikaseki.notices.models import Attachment, Notice, NoticeKind
from hikaseki.notices.operations.filing import store_pdf
from hikaseki.notices.queries.notices import attachment_of

LARGEST_MEGABYTES = 20


@transaction.atomic
def attach_exchange_certificate(
    *, notice: Notice, name: str, file: IO[bytes], user: Any = None
) -> Attachment:
    """Keeps JEPX's own PDF beside a balance certificate. A later one takes the earlier's place."""
    if notice.kind != NoticeKind.BALANCE_CERTIFICATE:
        raise Refusal(_("Only a balance certificate takes an attachment."))
    pdf = file.read(LARGEST_MEGABYTES * 2**20 + 1)
    if len(pdf) > LARGEST_MEGABYTES * 2**20:
        raise Refusal(_("The PDF is larger than %(limit)s MB.") % {"limit": LARGEST_MEGABYTES})
    if not pdf.startswith(b"%PDF-") or b"%%EOF" not in pdf[-4096:]:
        raise Refusal(_("“%(name)s” is not a complete PDF file.") % {"name": name})
    sha256 = hashlib.sha256(pdf).hexdigest()
    standing = attachment_of(notice=notice)
    if standing and standing.sha256 == sha256:
        return standing
    attachment: Attachment = Attachment.objects.create(
        notice=notice,
        name=PurePath(name).name[:255],
        file=store_pdf(name=f"notices/attachments/{notice.number}-{sha256[:12]}.pdf", pdf=pdf),
        sha256=sha256,
        attached_by=user,
    )
    ATTACHMENTS.seal(pk=attachment.pk)
    return attachment
