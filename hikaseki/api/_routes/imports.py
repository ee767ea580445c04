"""Importing a file of any kind, by the jobs that the screens start."""

from typing import Annotated, Any, Literal

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _
from ninja import File, Form, Query, Schema, Status, UploadedFile
from pydantic import Field, WithJsonSchema

from hikaseki.api._finding import Listing, ResultPage, one_of, page_after, page_of, public_url
from hikaseki.api._problems import ApiProblem, EffectOut, invalid
from hikaseki.api._routing import ApiRequest, Routes, refuse_unstorable, require
from hikaseki.api._saving import blaming
from hikaseki.api._values import Moment, Number, Serial
from hikaseki.core import jobs, kinds, tasks
from hikaseki.core._effects import ChangeEffect
from hikaseki.core.errors import Refusal
from hikaseki.core.imports import operations
from hikaseki.core.imports._kept_problems import kept_problems
from hikaseki.core.imports._source import FileMapping, FileSource, chosen_column
from hikaseki.core.imports.report import EXAMPLES, Effect
from hikaseki.core.models import DataImport, Job
from hikaseki.core.models.imports import ImportStatus
from hikaseki.core.tables.encodings import codec_named

routes = Routes("Imports")
_FINISHED = (ImportStatus.IMPORTED, ImportStatus.UNDONE)
_JOBS = [
    f"{tasks.__name__}.{job.function.__name__}" for job in (tasks.preview_file, tasks.import_file)
]
_KINDS = {"type": "string", "enum": list(kinds.import_kinds())}
_VIEW = "core.view_dataimport"


class ImportOptions(Schema):
    dry_run: bool = Field(default=False, description="Only preview it. It can then be confirmed.")
    encoding: str = Field(default="", description="Of a text file. By default it is detected.")
    sheet: str = Field(default="", description="The sheet to read.")
    column: list[Annotated[str, Field(pattern="[=＝]")]] = Field(
        default=[],
        description="`FIELD=HEADER`, as in `使用電力量=D`: the header or letter of a field's "
        "column, or nothing to leave it unread. Repeat it for each field.",
    )
    area: str = Field(default="", description="For `area-supply`, if the file does not say.")


class RowCounts(Schema):
    new: int = Field(validation_alias="new_count")
    changed: int = Field(validation_alias="changed_count")
    unchanged: int = Field(validation_alias="unchanged_count")
    skipped: int = Field(validation_alias="skipped_count")
    errors: int = Field(validation_alias="problem_count")


class ImportSummary(Schema):
    id: int
    kind: str
    file_name: str
    status: Literal["queued", "running", "done", "refused"]
    outcome: ImportStatus = Field(
        description="`done` has saved the rows only if this is `imported`."
    )
    percent: int | None = Field(description="While it is running.")
    counts: RowCounts
    created_at: Moment


class RowError(Schema):
    row: int | None = Field(description="As the file counts them. Null if it is the whole file's.")
    column: str | None = Field(description="The header, as the file spells it.")
    cause: str


class CellChange(Schema):
    column: str
    before: str
    after: str


class ExampleRow(Schema):
    row: int
    effect: Effect
    label: str
    values: list[CellChange]


class ImportOut(ImportSummary):
    """Only a token that may import the kind is given what the file holds."""

    message: str = Field(description="Why its job waits or failed, if it does.")
    errors: list[RowError] = Field(description=f"The first {EXAMPLES}. `…/errors` has them all.")
    remarks: list[str] = Field(description="What staff should look at, such as held readings.")
    effect: EffectOut | None = Field(description="In a preview, if it changes what was billed.")
    columns: dict[str, str] = Field(description="By field, the file's header that was read.")
    examples: list[ExampleRow] = Field(description="The first rows that are not unchanged.")


class ImportListing(Listing):
    kind: Number | None = None


@routes.post("imports/{kind_or_id}", permission=None, takes_file=True, response={202: ImportOut})
def start_import(
    request: ApiRequest,
    response: HttpResponse,
    kind_or_id: Annotated[str, WithJsonSchema(_KINDS)],
    file: File[UploadedFile],
    options: Form[ImportOptions],
) -> Any:
    """Imports all of a file of this kind, or nothing. Follow `Location` until it is `done` or
    `refused`. Needs the permissions that importing the kind needs on screen.
    """
    try:
        kind = kinds.import_kind(kind_or_id).kind
    except Refusal as refusal:
        raise Http404(str(refusal)) from None
    _require_kind(request, kind)
    _check_form(request)
    with blaming("encoding"):
        encoding = options.encoding and codec_named(options.encoding)
    with blaming("area"):
        operations._read_answers(kinds.import_kind(kind), answers := {"area": options.area})
    with blaming("file"):
        record = operations.keep_file(
            kind=kind,
            file=file,
            name=str(file.name),
            user=request.user,
            encoding=encoding,
            answers=answers,
        )
    if options.sheet or options.column:
        columns = dict(map(chosen_column, options.column))
        operations._choose_mapping(record, FileMapping(options.sheet, columns))
    job = tasks.preview_file if options.dry_run else tasks.import_file
    job.start(user=request.user, record_id=record.pk)
    response["Location"] = public_url(request, reverse("api", args=[f"imports/{record.pk}"]))
    return Status(202, _in_full(request, record))


def _check_form(request: ApiRequest) -> None:
    """A misspelt `dry_run` must not import, nor a second file be dropped."""
    refuse_unstorable(dict(request.POST.lists()))
    parts: list[tuple[str, bool, list[Any]]] = [
        (name, name in ImportOptions.model_fields, each) for name, each in request.POST.lists()
    ]
    parts += [(name, name == "file", each) for name, each in request.FILES.lists()]
    if faults := [
        (name, _("It is given twice.") if is_known else _("There is no such field."))
        for name, is_known, values in parts
        if not is_known or (len(values) > 1 and name != "column")
    ]:
        raise invalid(faults)


@routes.get("imports", permission=_VIEW, response=ResultPage[ImportSummary])
def list_imports(request: ApiRequest, listing: Query[ImportListing]) -> Any:
    """Those made on screen and by command too."""
    page = page_of(request, DataImport.objects.defer("details"), listing)
    found = _latest_jobs(page["results"])
    records = DataImport.objects.defer("details").filter(pk__in=[r.pk for r in page["results"]])
    page["results"] = [_summary(each, found.get(each.pk)) for each in records.order_by("pk")]
    return page


@routes.get("imports/{kind_or_id}", permission=None, response=ImportOut)
def read_import(request: ApiRequest, kind_or_id: Serial) -> Any:
    """By its `id`. Needs the permission `core.view_dataimport`, or to import its kind."""
    record = one_of(request, DataImport.objects.all(), pk=kind_or_id)
    if not _may_import(request, record.kind):
        require(request, _VIEW)
    return _in_full(request, record)


@routes.get("imports/{id}/errors", permission=None, response=ResultPage[RowError])
def list_import_errors(request: ApiRequest, id: Serial, listing: Query[Listing]) -> Any:
    """In the order of the rows. Needs the permissions to import its kind."""
    record = one_of(request, DataImport.objects.all(), pk=id)
    _require_kind(request, record.kind)
    start = int(listing.cursor or 0)
    stop = start + listing.limit
    errors = _errors(record, start, stop + 1)
    return {
        "results": errors[: listing.limit],
        "next": page_after(request, stop) if errors[listing.limit :] else None,
    }


@routes.post("imports/{id}/confirmation", permission=None, response={202: ImportOut})
def confirm_import(request: ApiRequest, id: Serial) -> Any:
    """Imports a file whose dry run is `done`. Repeating this is harmless."""
    record = one_of(request, DataImport.objects.all(), pk=id)
    _require_kind(request, record.kind)
    job = _latest_jobs([record]).get(record.pk)
    record.refresh_from_db()
    if job and not job.is_finished:
        if job.function == _JOBS[0]:
            raise ApiProblem(409, "not-ready", _("The file is still being checked."))
    elif record.status == ImportStatus.PREVIEWED:
        if kinds.import_kind(record.kind)._question_url(record):
            raise Refusal(_("A user who sees every retailer must first set the go-live date."))
        tasks.import_file.start(user=request.user, record_id=record.pk)
    elif record.status != ImportStatus.IMPORTED:
        raise Refusal(_("Only a file that was checked without errors can be confirmed."))
    return Status(202, _in_full(request, record))


def _may_import(request: ApiRequest, kind: str) -> bool:
    resource = kinds.import_kinds().get(kind)
    return bool(resource and resource.is_allowed(request.user))


def _require_kind(request: ApiRequest, kind: str) -> None:
    if not _may_import(request, kind):
        message = _("This token's role or limits do not let it import %(kind)s.")
        raise PermissionDenied(message % {"kind": kind})


def _latest_jobs(records: list[DataImport]) -> dict[int, Job]:
    """By record id. Read the records after this, or one could seem to have ended undone."""
    pending = [record.pk for record in records if record.status not in _FINISHED]
    found = Job.objects.filter(function__in=_JOBS, arguments__record_id__in=pending)
    return {job.arguments["record_id"]: job for job in found.order_by("pk")}


def _summary(record: DataImport, job: Job | None) -> dict[str, Any]:
    if record.status in _FINISHED:
        status = "done"
    elif job and not job.is_finished:
        status = "running" if job.status == Job.Status.RUNNING else "queued"
    elif record.status == ImportStatus.RECEIVED and record.file and not job:
        status = "running"  # At the shell, which starts no job.
    else:
        has_failed = job and job.status == Job.Status.FAILED
        status = "done" if record.status == ImportStatus.PREVIEWED and not has_failed else "refused"
    return {
        **{name: getattr(record, name) for name in ("id", "kind", "file_name", "created_at")},
        "status": status,
        "outcome": record.status,
        "percent": jobs.percent_done(job) if job and status == "running" else None,
        "counts": record,
    }


def _in_full(request: ApiRequest, record: DataImport) -> dict[str, Any]:
    job = _latest_jobs([record]).get(record.pk)
    record.refresh_from_db()
    may_import = _may_import(request, record.kind)
    details = record.details if may_import else {}
    source = FileSource.of(details)
    fields = kinds.import_kind(record.kind).fields if may_import else {}
    return _summary(record, job) | {
        "message": job.message if job and may_import else "",
        "errors": _errors(record, 0, EXAMPLES) if may_import else [],
        "remarks": details.get("remarks", []),
        "effect": EffectOut.of(ChangeEffect(**details["effect"])) if "effect" in details else None,
        "columns": {
            column.header: source.headers[source.columns[name]]
            for name, column in fields.items()
            if name in source.columns
        },
        "examples": [
            example
            | {
                "effect": effect,
                "values": [
                    {"column": column, "before": before, "after": after}
                    for column, before, after in example["values"]
                ],
            }
            for effect, examples in details.get("examples", {}).items()
            for example in (examples if effect != Effect.UNCHANGED else ())
        ],
    }


def _errors(record: DataImport, start: int, stop: int) -> list[dict[str, Any]]:
    return [
        {"row": row or None, "column": column or None, "cause": cause}
        for row, column, cause in kept_problems(record, start, stop)
    ]
