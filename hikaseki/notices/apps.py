from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates import apps as certificates


class NoticesConfig(AppConfig):
    name = "hikaseki.notices"
    verbose_name = _("Notices")

    def ready(self) -> None:
        from hikaseki.notices.queries._told import NoticesOfAllocations

        certificates.CertificatesConfig.notices = NoticesOfAllocations()
