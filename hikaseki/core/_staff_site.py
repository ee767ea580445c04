"""The admin site. It loads its screens when first asked, so that commands start without them."""

from functools import partial, wraps
from typing import Any

from django.contrib import admin
from django.contrib.admin.apps import SimpleAdminConfig
from django.db import connection
from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject
from django.utils.module_loading import autodiscover_modules
from unfold.sites import UnfoldAdminSite

from hikaseki.core._discovery import import_modules_of
from hikaseki.core._scoping import scope_of, seeing_as


class StaffSite(UnfoldAdminSite):
    _is_loaded = False
    _is_registering = False

    def _load(self) -> None:
        # A screen that is registering is half imported, and the others may need it whole.
        if not (self._is_loaded or self._is_registering):
            autodiscover_modules("admin")
            import_modules_of("hikaseki.core.admin")
            self._is_loaded = True

    @property
    def _registry(self) -> dict[Any, Any]:
        self._load()
        return self._screens

    @_registry.setter
    def _registry(self, screens: dict[Any, Any]) -> None:
        self._screens = screens

    def register(self, *args: Any, **kwargs: Any) -> None:
        self._is_registering = True
        try:
            super().register(*args, **kwargs)
        finally:
            self._is_registering = False

    def admin_view(self, view: Any, cacheable: bool = False) -> Any:
        """Every staff page passes through here, and reads only its user's retailers."""

        @wraps(view)
        def narrowed(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            if not scope_of(request.user):
                return view(request, *args, **kwargs)
            # It needs the models, which are not yet loaded when this site is.
            from hikaseki.core._within_limit import refuse_narrowed_writes

            with seeing_as(request.user), connection.execute_wrapper(refuse_narrowed_writes):
                response = view(request, *args, **kwargs)
                # A template makes queries too.
                return response.render() if hasattr(response, "render") else response

        return super().admin_view(narrowed, cacheable)

    def get_urls(self) -> list[Any]:
        # Unfold lists the pages of their own before it looks at the models.
        self._load()
        return super().get_urls()

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> Any:
        """Django asks on every page, but the sidebar is our own and does not read it."""
        return SimpleLazyObject(partial(super().get_app_list, request, app_label))

    def get_sidebar_list(self, request: HttpRequest) -> Any:
        """Worked out when it is drawn, which a pop-up's never is."""
        return SimpleLazyObject(partial(super().get_sidebar_list, request))

    def _get_value(self, value: Any, *args: Any) -> Any:
        # Unfold would search the disk for a module named like each style sheet, on every page.
        if isinstance(value, str) and "/" in value:
            return value
        return super()._get_value(value, *args)


class StaffSiteConfig(SimpleAdminConfig):
    def ready(self) -> None:
        super().ready()
        admin.site = admin.sites.site = StaffSite()
