from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ApiConfig(AppConfig):
    name = "hikaseki.api"
    verbose_name = _("Other systems")
