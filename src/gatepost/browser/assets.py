"""Serves the scripts and the style sheet. They load each other by relative URL, so they share one folder."""

import gzip
import hashlib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files

from ..replies.reply import CORS, Reply

NAMES = ("embed.js", "embed.mjs", "challenge.js", "challenge-page.js", "pbkdf2.js", "page.css")


@cache
def _load(name: str) -> tuple[bytes, bytes, str]:
    body = files(__package__).joinpath("static", name).read_bytes()
    return body, gzip.compress(body, mtime=0), f'W/"{hashlib.sha256(body).hexdigest()[:16]}"'


def serve(name: str, request_headers: Mapping[str, str]) -> Reply:
    """`name` is one of NAMES."""
    body, packed, tag = _load(name)
    headers = {
        **CORS,
        "content-type": f"text/{'css' if name.endswith('.css') else 'javascript'}; charset=utf-8",
        "cache-control": "public, max-age=3600",
        "cross-origin-resource-policy": "cross-origin",
        "x-content-type-options": "nosniff",
        "etag": tag,
        "vary": "Accept-Encoding",
    }
    if tag in request_headers.get("if-none-match", ""):
        return Reply(304, headers, b"")
    if "gzip" in request_headers.get("accept-encoding", ""):
        return Reply(200, headers | {"content-encoding": "gzip"}, packed)
    return Reply(200, headers, body)
