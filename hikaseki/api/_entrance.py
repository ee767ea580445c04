"""The API's one line in the site's URLs.

Reversing any URL loads them all, as commands do, so ninja is imported only by the first call.
"""

from csp.decorators import csp_update
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.urls import re_path
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe


@csrf_exempt
def _call(request: HttpRequest, address: str) -> HttpResponseBase:
    from hikaseki.api._serving import serve

    return serve(request, address)


@require_safe
@csp_update({"connect-src": ["'self'"]})
def _docs(request: HttpRequest) -> HttpResponseBase:
    return render(request, "api/docs.html")


urlpatterns = [
    re_path(r"^docs/?\Z", _docs, name="api_docs"),
    re_path(r"^(?P<address>[\s\S]*)\Z", _call, name="api"),
]
