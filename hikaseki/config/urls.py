from django.contrib import admin
from django.urls import include, path

urlpatterns = [
    path("health/", include("hikaseki.backoffice.health")),
    path("i18n/", include("django.conf.urls.i18n")),
    path("", include("hikaseki.portal.sign_in.urls")),
    path("", include("hikaseki.portal.urls")),
    path("admin/", admin.site.urls),
]
