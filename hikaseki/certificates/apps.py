from typing import TYPE_CHECKING

from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _

if TYPE_CHECKING:
    from collections.abc import Callable

    from hikaseki.certificates.queries._commitments import IssuedNotices


class CertificatesConfig(AppConfig):
    name = "hikaseki.certificates"
    verbose_name = _("Certificates")
    # The notices app sits above this one, and supplies it on loading.
    notices: "IssuedNotices"
    # Likewise from matching, which alone needs a facility's grid area: whether it is in use.
    _shows_grid_areas: "Callable[[], bool]"
