from hikaseki.notices.models._factors import EmissionFactor, PlanMenu
from hikaseki.notices.models.deliveries import (
    Delivery,
    MailStatus,
    PostStatus,
    PrintBatch,
    Resending,
)
from hikaseki.notices.models.disclosure import (
    CertificateUse,
    Disclosure,
    PlannedCertificateShare,
    PowerMixShare,
    PowerSource,
)
from hikaseki.notices.models.letterheads import Letterhead
from hikaseki.notices.models.notices import Attachment, Notice, NoticeKind
from hikaseki.notices.models.work import (
    LastNoticeSweep,
    QueuedBasis,
    QueuedFile,
    QueuedSubject,
    WaitingSubject,
)
