"""Files leave only from here, after the view has found them among what its user may see."""

import io
import logging

from django.db.models.fields.files import FieldFile
from django.http import FileResponse, HttpRequest, HttpResponseBase
from django.shortcuts import render

logger = logging.getLogger(__name__)


def download(content: bytes, name: str) -> FileResponse:
    return FileResponse(io.BytesIO(content), as_attachment=True, filename=name)


def stored_download(request: HttpRequest, file: FieldFile, name: str) -> HttpResponseBase:
    try:
        return FileResponse(file.open("rb"), as_attachment=True, filename=name)
    except OSError:
        logger.exception("Could not read %s", file.name)
        return render(request, "500.html", status=503)
