"""Templates, the few static files, and the headers on every page."""

import hashlib
from pathlib import Path

from starlette.requests import Request
from starlette.responses import Response

from ...models.records import text_of
from .. import templating
from . import wording

HEADERS = {
    "content-security-policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}

_FOLDER = Path(__file__).with_name("static")
_SHEETS = ("base.css", "layout.css", "parts.css", "pages.css", "workspaces.css", "inbox.css", "settings.css")
_STATIC = {
    "console.css": ("text/css", b"".join((_FOLDER / name).read_bytes() for name in _SHEETS)),
    "console.js": ("text/javascript", (_FOLDER / "console.js").read_bytes()),
    "snippet.css": ("text/css", (_FOLDER / "snippet.css").read_bytes()),
    "icon.svg": ("image/svg+xml", (_FOLDER / "icon.svg").read_bytes()),
}
SNIPPET_STYLES = _STATIC["snippet.css"][1].decode().strip()
_VERSION = hashlib.sha256(b"".join(content for _, content in _STATIC.values())).hexdigest()[:12]

templates = templating.environment(__package__)
templates.globals |= {"words": wording, "version": _VERSION}
templates.filters |= {
    "text": text_of,
    "number": "{:,}".format,
    "plural": wording.plural,
    "when": wording.when,
    "with_code": wording.with_code,
}


async def static(request: Request) -> Response:
    if request.path_params["name"] not in _STATIC:
        return Response(status_code=404)
    media_type, content = _STATIC[request.path_params["name"]]
    lasting = "max-age=31536000, immutable" if request.query_params.get("v") == _VERSION else "no-cache"
    return Response(content, headers=HEADERS | {"cache-control": lasting}, media_type=media_type)
