import hashlib
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminFileFieldWidget

from hikaseki.core.admin.base import BaseAdmin
from hikaseki.portal.models import Logo

_LARGEST_KB = 200
# Not SVG, which can carry a script.
_SIGNATURES = {b"\x89PNG\r\n\x1a\n": "image/png", b"\xff\xd8\xff": "image/jpeg"}


class LogoForm(forms.ModelForm):
    upload = forms.FileField(
        label=_("logo"),
        widget=UnfoldAdminFileFieldWidget,
        help_text=_("PNG or JPEG, up to 200 KB. The portal shows it 32 pixels high, on white."),
    )

    def clean_upload(self) -> None:
        image = self.cleaned_data["upload"].read(_LARGEST_KB * 1024 + 1)
        kind = next((kind for start, kind in _SIGNATURES.items() if image.startswith(start)), "")
        if not kind or len(image) > _LARGEST_KB * 1024:
            raise forms.ValidationError(_("Choose a PNG or JPEG file of at most 200 KB."))
        self.instance.image, self.instance.content_type = image, kind
        self.instance.sha256 = hashlib.sha256(image).hexdigest()


@admin.register(Logo)
class LogoAdmin(BaseAdmin):
    form = LogoForm
    list_display = ["retailer", "picture"]
    list_select_related = ["retailer"]
    readonly_fields = ["picture"]

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        if obj is None:
            return ["retailer", "upload"]
        return ["retailer", "picture", *(["upload"] if self.has_change_permission(request) else [])]

    @admin.display(description=_("Preview"))
    def picture(self, logo: Logo) -> str:
        url = reverse("portal:logo", args=[logo.sha256])
        return format_html('<img src="{}" alt="" style="height: 32px">', url)
