from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class BackofficeConfig(AppConfig):
    name = "hikaseki.backoffice"
    verbose_name = _("Back office")
