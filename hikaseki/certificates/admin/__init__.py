from hikaseki.certificates.admin import allocations, position, stock, tracing

__all__ = ["allocations", "position", "stock", "tracing"]
