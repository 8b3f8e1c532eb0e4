"""Files that a page put into a field as `data:` URLs, such as a drawn signature or a pasted picture."""

import base64
import re
from dataclasses import replace
from typing import Any
from urllib.parse import unquote_to_bytes

from ...engine.fields.values import MAX_DEPTH
from .records import StoredFile, StoredSubmission

_HEAD = r"data:([\w.+-]{1,60}/[\w.+-]{1,100})?((?:;[\w.=+-]{1,60}){0,5}),"
_WHOLE = re.compile(_HEAD + "(.+)", re.ASCII | re.IGNORECASE | re.DOTALL)
_WITHIN = re.compile(_HEAD + r"(?<=;base64,)([A-Za-z0-9+/]{16,}={0,2})", re.ASCII | re.IGNORECASE)
_MAX_FILES = 50
# The sender chooses the type, so any other becomes a `.bin`, which no program runs on a click.
_EXTENSIONS = {
    "application/json": "json",
    "application/pdf": "pdf",
    "audio/mpeg": "mp3",
    "audio/ogg": "ogg",
    "audio/wav": "wav",
    "audio/webm": "webm",
    "image/gif": "gif",
    "image/heic": "heic",
    "image/jpeg": "jpg",
    "image/jpg": "jpg",
    "image/png": "png",
    "image/svg+xml": "svg",
    "image/webp": "webp",
    "text/csv": "csv",
    "text/plain": "txt",
}


def as_files(submission: StoredSubmission) -> tuple[StoredSubmission, dict[str, bytes]]:
    """Turn each `data:` URL in a submission into a file. Returns a changed copy, and the files' bytes by id.

    What is stored does not change, so the API, exports and JSON webhooks keep the value as it was posted.
    """
    files, contents = list(submission.files), dict[str, bytes]()

    def take(field: str, url: re.Match[str]) -> str | None:
        if len(contents) == _MAX_FILES or not (content := _decoded(url)):
            return None
        kind = (url[1] or "").lower()
        stem = re.sub(r"\W+", "-", field[:60]).strip("-") or "file"
        number = f"-{len(contents) + 1}" if contents else ""
        name = f"{stem}{number}.{_EXTENSIONS.get(kind, 'bin')}"
        id, kind = f"data{len(contents)}", kind if kind in _EXTENSIONS else "application/octet-stream"
        files.append(StoredFile(id, field, name, kind, len(content), True))
        contents[id] = content
        return f"[File: {name}]"

    def walk(field: str, value: Any, depth: int) -> Any:
        if isinstance(value, str):
            whole = _WHOLE.fullmatch(value.strip())
            return (whole and take(field, whole)) or _WITHIN.sub(
                lambda url: take(field, url) or url[0], value
            )
        if depth and isinstance(value, list):
            return [walk(field, item, depth - 1) for item in value]
        if depth and isinstance(value, dict):
            return {name: walk(name, item, depth - 1) for name, item in value.items()}
        return value

    return replace(submission, fields=walk("", submission.fields, MAX_DEPTH), files=files), contents


def _decoded(url: re.Match[str]) -> bytes | None:
    """The bytes of a `data:` URL. None for ordinary text that merely starts like one."""
    if not url[2].lower().endswith(";base64"):
        is_file = url[1] and (url[1].lower() == "image/svg+xml" or not re.search(r"\s", url[3]))
        return unquote_to_bytes(url[3].encode("utf-8", "replace")) if is_file else None
    text = unquote_to_bytes(url[3].encode("utf-8", "replace")).translate(None, b"\r\n").rstrip(b"=")
    # If the page did not URL-encode the value, each + has become a space. Prose has many more spaces.
    if text[-60:].count(b" ") > 4:
        return None
    try:
        return base64.b64decode(text.replace(b" ", b"+") + b"=" * (-len(text) % 4), validate=True)
    except ValueError:
        return None
