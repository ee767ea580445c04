from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class CoreConfig(AppConfig):
    name = "hikaseki.core"
    verbose_name = _("Files and jobs")
