from hikaseki.core.admin import _changes, _mail, imports, jobs

__all__ = ["_changes", "_mail", "imports", "jobs"]
