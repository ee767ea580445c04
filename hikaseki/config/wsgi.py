import os
from importlib import import_module

from django.conf import settings
from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "hikaseki.config.settings")

application = get_wsgi_application()
# Loads every screen, so that the first visitor does not wait for them.
import_module(settings.ROOT_URLCONF)
