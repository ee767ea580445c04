from hikaseki.core.admin import _changes, imports, jobs

__all__ = ["_changes", "imports", "jobs"]
