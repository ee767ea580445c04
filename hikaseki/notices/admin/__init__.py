from hikaseki.notices.admin import (  # noqa: F401
    deliveries,
    disclosure,
    due,
    letterheads,
    notices,
    printing,
    reporting,
    shortfall,
)
