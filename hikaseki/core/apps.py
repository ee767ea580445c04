from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.utils.module_loading import autodiscover_modules
from django.utils.translation import gettext_lazy as _

from hikaseki.core._pooling import adapt_to_pooler
from hikaseki.core._scoping import narrow_managers


class CoreConfig(AppConfig):
    name = "hikaseki.core"
    verbose_name = _("Files and jobs")

    def ready(self) -> None:
        # Registers the `prefix` lookup, which sweeps use without loading the admin.
        import hikaseki.core.search  # noqa: F401

        connection_created.connect(adapt_to_pooler)
        autodiscover_modules("_scope")
        narrow_managers()
