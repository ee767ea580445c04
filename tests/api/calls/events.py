from tests.access.table import READERS
from tests.api.calls import Call


def calls(world):
    return {"list_events": Call(READERS, "events", outsider="own")}
