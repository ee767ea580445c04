import logging
from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.middleware.locale import LocaleMiddleware
from django.shortcuts import render
from django.utils import translation
from django.utils.deprecation import MiddlewareMixin
from django.utils.translation import gettext as _

from hikaseki.core._journal import changing
from hikaseki.core._storage import StorageOutage

_logger = logging.getLogger(__name__)

_View = Callable[[HttpRequest], HttpResponse]


class ChosenLanguageMiddleware(LocaleMiddleware):
    """Uses the language picked on screen, else the installation's.

    Accept-Language is ignored, because many office PCs in Japan send English.
    """

    def process_request(self, request: HttpRequest) -> None:
        chosen = request.COOKIES.get(settings.LANGUAGE_COOKIE_NAME, "")
        language = chosen if chosen in dict(settings.LANGUAGES) else settings.LANGUAGE_CODE
        translation.activate(language)
        request.LANGUAGE_CODE = language


class _StorageOutageMiddleware(MiddlewareMixin):
    """Any page that meets a failing storage says so, with a status that means "later"."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, StorageOutage):
            return None
        _logger.error("%s", error)
        words = {"heading": _("Temporarily unavailable"), "advice": error.advice}
        return render(request, "portal/error.html", words, status=503)


def one_change_per_request(respond: _View) -> _View:
    """Whatever a request saves is one change, by whoever is signed in."""
    return changing()(respond)
