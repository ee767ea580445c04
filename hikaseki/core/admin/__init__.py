from hikaseki.core.admin import imports, jobs

__all__ = ["imports", "jobs"]
