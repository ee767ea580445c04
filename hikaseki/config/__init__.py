"""Settings from the environment, URLs, and the Celery app with its schedule."""

import gc

# Imports and runs hold many small objects and free them by count. At Python's default of 700, a
# quarter of a billing run went on searching them for cycles.
gc.set_threshold(50_000)

from hikaseki.config.celery import app as celery_app  # noqa: E402

__all__ = ["celery_app"]
