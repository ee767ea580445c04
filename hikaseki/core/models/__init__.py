# These register the lookups that any query may use, such as `prefix`.
from hikaseki.core import _search_index, search
from hikaseki.core.models._encryption import EncryptionKeyMark
from hikaseki.core.models._feed import FeedEvent
from hikaseki.core.models._mail import MailTally, OutgoingMail
from hikaseki.core.models.changes import Change
from hikaseki.core.models.imports import DataImport
from hikaseki.core.models.jobs import Job
from hikaseki.core.models.seals import Seal
from hikaseki.core.models.shifts import WorkerShift
