from hikaseki.contracts.admin import (  # noqa: F401
    announcements,
    applications,
    contracts,
    parties,
    plans,
    requests,
    revisions,
)
