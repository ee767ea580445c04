from hikaseki.contracts.admin import (
    announcements,
    applications,
    contracts,
    parties,
    plans,
    requests,
    revisions,
)

__all__ = [
    "announcements",
    "applications",
    "contracts",
    "parties",
    "plans",
    "requests",
    "revisions",
]
