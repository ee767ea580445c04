from hikaseki.certificates.admin import (  # noqa: F401
    accounts,
    allocations,
    position,
    settlements,
    stock,
    tracing,
    transfers,
)
