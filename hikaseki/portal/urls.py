from django.urls import path

from hikaseki.portal.views import entrance

app_name = "portal"
urlpatterns = [path("", entrance.entrance, name="entrance")]
