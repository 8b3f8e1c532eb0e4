"""Responses for files and exports. They hold visitors' content, so they are always sent as attachments."""

import re
from collections.abc import Iterator, Sequence
from urllib.parse import quote

from starlette.responses import StreamingResponse

from ..manage import audit
from ..manage.exports import export
from ..manage.inbox import submissions
from ..models.form import Form
from ..models.records import Filter, StoredFile
from ..services import Services


def file(services: Services, id: str) -> StreamingResponse:
    return file_response(*submissions.open_file(services, id))


def file_response(stored: StoredFile, chunks: Iterator[bytes]) -> StreamingResponse:
    response = _attachment(chunks, stored.name, "application/octet-stream")
    response.headers["content-length"] = str(stored.size)
    return response


def exported(
    services: Services,
    form: Form,
    format: str,
    status: str,
    base_url: str,
    *,
    q: str = "",
    only: Filter = submissions.EVERYTHING,
    columns: Sequence[str] | None = None,
    pick: export.Pick | None = None,
) -> StreamingResponse:
    chunks = export.export(
        services, form, format, status, base_url, q=q, only=only, columns=columns, pick=pick
    )
    audit.record(services, "submissions.export", form, detail=f"{status}, as {format}")
    return _attachment(chunks, f"{form.spec.slug}-{status}.{format}", export.MEDIA_TYPES[format])


def _attachment(chunks: Iterator[bytes], name: str, media_type: str) -> StreamingResponse:
    simple = re.sub(r"[^A-Za-z0-9._ -]", "_", name)
    headers = {
        "content-disposition": f"attachment; filename=\"{simple}\"; filename*=UTF-8''{quote(name, safe='')}",
        "content-security-policy": "default-src 'none'; sandbox",
        "x-content-type-options": "nosniff",
        "cache-control": "no-store",
    }
    return StreamingResponse(chunks, media_type=media_type, headers=headers)
