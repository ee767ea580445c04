from hikaseki.backoffice.admin import (  # noqa: F401
    ledger,
    search,
    sweeps,
    users,
    year_end,
)
