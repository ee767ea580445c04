"""Hands stored and previewed PDFs to staff."""

import io

from django.contrib import messages
from django.db.models.fields.files import FieldFile
from django.http import FileResponse, HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext as _


def stored_pdf(request: HttpRequest, file: FieldFile, *, name: str, back: str) -> HttpResponseBase:
    try:
        return FileResponse(file.open("rb"), filename=name, content_type="application/pdf")
    # ValueError: there is no file yet.
    except (OSError, ValueError):
        messages.error(request, _("The PDF is not in the storage, or cannot be read."))
        return redirect(back)


def previewed_pdf(pdf: bytes) -> FileResponse:
    return FileResponse(io.BytesIO(pdf), filename="preview.pdf", content_type="application/pdf")
