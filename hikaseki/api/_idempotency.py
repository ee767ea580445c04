"""Writes that are safe to send again, under an `Idempotency-Key`."""

import hashlib
import json
import re
import zlib
from collections.abc import Callable

from django.db import transaction
from django.http import HttpResponse
from django.utils.translation import gettext as _

from hikaseki.api._problems import ApiProblem, invalid
from hikaseki.api._routing import ApiRequest
from hikaseki.api.models import KeptAnswer
from hikaseki.core.locks import Lock, lock

HEADER = "Idempotency-Key"
KEY_PATTERN = "^[!-~]{1,255}$"
_KEPT_HEADERS = ("Content-Type", "Location")


def write_once(request: ApiRequest, write: Callable[[], HttpResponse]) -> HttpResponse:
    """Makes a write one transaction, which also keeps its answer. An error keeps neither."""
    key = request.headers.get(HEADER)
    if key is not None and not re.fullmatch(KEY_PATTERN, key):
        raise invalid([(HEADER, _("Give 1 to 255 ASCII characters, without spaces."))])
    # Also takes in the whole body, so that a slow sender holds no lock.
    fingerprint = _fingerprint(request)
    with transaction.atomic():
        if key:
            lock(Lock.IDEMPOTENCY_KEY, zlib.crc32(f"{request.token.pk} {key}".encode()) >> 1)
            if kept := KeptAnswer.objects.filter(token=request.token, key=key).first():
                return _replay(kept, fingerprint)
        answer = write()
        if answer.status_code >= 400:
            transaction.set_rollback(True)
        elif key:
            KeptAnswer.objects.create(
                token=request.token,
                key=key,
                fingerprint=fingerprint,
                status=answer.status_code,
                headers={name: answer[name] for name in _KEPT_HEADERS if name in answer},
                body=answer.content,
            )
    return answer


def _replay(kept: KeptAnswer, fingerprint: str) -> HttpResponse:
    if kept.fingerprint != fingerprint:
        detail = _("This key was used for another request.")
        raise ApiProblem(422, "key-reused", detail, errors=[(HEADER, detail)])
    headers = {**kept.headers, "Idempotent-Replayed": "true"}
    return HttpResponse(bytes(kept.body), status=kept.status, headers=headers)


def _fingerprint(request: ApiRequest) -> str:
    """Of what is asked. A form is taken by its parts, since each sending has its own boundary."""
    asked: list[object] = [request.method, request.path, sorted(request.GET.lists())]
    if request.content_type == "multipart/form-data":
        asked.append(sorted(request.POST.lists()))
        for field in sorted(request.FILES):
            for file in request.FILES.getlist(field):
                digest = hashlib.sha256()
                for chunk in file.chunks():
                    digest.update(chunk)
                file.seek(0)
                asked.append([field, file.name, digest.hexdigest()])
    else:
        asked.append(_canonical(request.body))
    return hashlib.sha256(json.dumps(asked, sort_keys=True).encode()).hexdigest()


def _canonical(body: bytes) -> str:
    """A client that builds its JSON again may order or space it differently."""
    try:
        return json.dumps(json.loads(body), sort_keys=True)
    except (ValueError, RecursionError):
        return body.hex()
