from hikaseki.notices.admin import (  # noqa: F401
    deliveries,
    due,
    letterheads,
    notices,
    printing,
)
