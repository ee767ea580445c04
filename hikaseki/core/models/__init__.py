from hikaseki.core.models.imports import DataImport
from hikaseki.core.models.jobs import Job

__all__ = ["DataImport", "Job"]
