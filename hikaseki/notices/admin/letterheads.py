from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from hikaseki.core import clock
from hikaseki.core.admin._listed import TemplatesUnlisted
from hikaseki.core.admin.base import MasterDataAdmin
from hikaseki.core.admin.columns import link
from hikaseki.core.admin.pages import staff_page
from hikaseki.notices.admin._letterhead_fields import FIELD_CLASSES
from hikaseki.notices.admin.documents import previewed_pdf
from hikaseki.notices.models import Letterhead
from hikaseki.notices.queries.drafts import specimen_pdf

_SENDER_FIELDS = ("retailer", "company_name", "postal_code", "address", "registration_number")


@admin.register(Letterhead)
class LetterheadAdmin(TemplatesUnlisted, MasterDataAdmin):
    template_key = "retailer"
    list_display = ["retailer", "company_name", "department", "phone", "email", "specimen"]
    list_select_related = ["retailer"]
    fieldsets = [
        (None, {"fields": [*_SENDER_FIELDS, "invoice_number"]}),
        (_("Contact details"), {"fields": ["department", "phone", "email"]}),
        (_("Wording and mail"), {"fields": ["covering_text", "sender_email", "attaches_pdf"]}),
    ]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["retailer"] if obj else []

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name in FIELD_CLASSES:
            kwargs["form_class"] = FIELD_CLASSES[db_field.name]
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    @admin.display(description=_("Preview"))
    def specimen(self, letterhead: Letterhead) -> Any:
        return link(reverse("admin:notices_specimen", args=[letterhead.pk]), "PDF")


@staff_page(
    "notices/specimen/<int:pk>/", name="notices_specimen", permission="notices.view_letterhead"
)
def specimen(request: HttpRequest, pk: int) -> Any:
    letterhead = get_object_or_404(Letterhead, pk=pk)
    return previewed_pdf(specimen_pdf(letterhead=letterhead, as_of=clock.today()))
