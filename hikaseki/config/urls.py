from django.contrib import admin
from django.urls import include, path

from hikaseki.notices import _bounces

urlpatterns = [
    path("health/", include("hikaseki.backoffice.health")),
    path("i18n/", include("django.conf.urls.i18n")),
    path("", include("hikaseki.portal.sign_in.urls")),
    path("", include("hikaseki.portal.urls")),
    path("api/v1/", include("hikaseki.api._entrance")),
    *_bounces.routes(),
    path("admin/", admin.site.urls),
]
