from hikaseki.backoffice.admin import (  # noqa: F401
    search,
    sweeps,
    users,
    year_end,
)
