from hikaseki.notices.models.deliveries import Delivery, MailStatus, PostStatus, PrintBatch
from hikaseki.notices.models.letterheads import Letterhead
from hikaseki.notices.models.notices import Attachment, Notice, NoticeKind
from hikaseki.notices.models.work import QueuedBasis, QueuedFile, QueuedSubject

__all__ = [
    "Attachment",
    "Delivery",
    "Letterhead",
    "MailStatus",
    "Notice",
    "NoticeKind",
    "PostStatus",
    "PrintBatch",
    "QueuedBasis",
    "QueuedFile",
    "QueuedSubject",
]
