import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "hikaseki.config.settings")

app = Celery("hikaseki")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
