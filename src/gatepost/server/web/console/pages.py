"""Templates, the few static files, and the headers on every page."""

import hashlib
from functools import cache
from pathlib import Path

import jinja2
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


@cache
def templates_under(root: str) -> jinja2.Environment:
    """The templates of a server that is hosted under the path `root`, such as `/forms`, or "".

    Start a link to one of our own paths with `{{ root }}`. Where a URL may also be relative, such as
    `?days=7`, use `with_root(url)`. Both are globals, so that macros see them too.
    """

    def with_root(url: str) -> str:
        return root + url if url.startswith("/") else url

    environment = templates.overlay()
    environment.globals = templates.globals | {"root": root, "with_root": with_root}
    return environment


async def static(request: Request) -> Response:
    if request.path_params["name"] not in _STATIC:
        return Response(status_code=404)
    media_type, content = _STATIC[request.path_params["name"]]
    lasting = "max-age=31536000, immutable" if request.query_params.get("v") == _VERSION else "no-cache"
    return Response(content, headers=HEADERS | {"cache-control": lasting}, media_type=media_type)
