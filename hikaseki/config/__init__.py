"""Settings from the environment, URLs, and the Celery app with its schedule."""

from hikaseki.config.celery import app as celery_app

__all__ = ["celery_app"]
