"""What the event feed says of imports."""

from django.db.models import Case, QuerySet, Value, When

from hikaseki.core._feed import record_events
from hikaseki.core.models import DataImport
from hikaseki.core.models._feed import FeedKind

_IMPORT = {
    "import": "pk",
    "kind": "kind",
    # In the API's words.
    "status": Case(When(status=DataImport.Status.IMPORTED, then=Value("done")), default="status"),
}


def feed_imports(kind: FeedKind, records: QuerySet[DataImport]) -> None:
    record_events(kind, records, _IMPORT, data_import="pk")
