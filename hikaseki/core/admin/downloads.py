"""Tables as downloads."""

import tempfile
from collections.abc import Sequence
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import FileResponse, HttpRequest

from hikaseki.core import clock, kinds
from hikaseki.core.exports import in_japanese
from hikaseki.core.tables.writing import FileFormat, Rows, write_table

_CONTENT_TYPES = {
    FileFormat.CSV: "text/csv; charset=utf-8",
    FileFormat.CP932: "text/csv; charset=Windows-31J",
    FileFormat.XLSX: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def table_response(name: str, headers: Sequence[str], rows: Rows, file_format: str) -> Any:
    """Written in full before it is sent, so that a Refusal can still be shown as a message."""
    chosen = FileFormat(file_format)
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    try:
        write_table(file, chosen, headers, rows)
    except BaseException:
        file.close()
        raise
    file.seek(0)
    return FileResponse(
        file, as_attachment=True, filename=name + chosen.suffix, content_type=_CONTENT_TYPES[chosen]
    )


def export_response(request: HttpRequest, kind: str, file_format: str, **options: Any) -> Any:
    export = kinds.export_kind(kind)()
    if not export.is_allowed(request.user):
        raise PermissionDenied
    name = "-".join([kind, *(str(value) for value in options.values() if value is not None)])
    rows = in_japanese(lambda: export.rows(**export.with_defaults(options)))
    return table_response(name if options else dated(kind), export.headers, rows, file_format)


def dated(name: object) -> str:
    return f"{name}-{clock.today():%Y%m%d}"
