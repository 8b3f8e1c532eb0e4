"""A reply that any framework can send."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

CORS = {"access-control-allow-origin": "*"}


class Reply(NamedTuple):
    status: int
    headers: dict[str, str]
    body: bytes


def as_json(document: Mapping[str, Any], status: int = 200) -> Reply:
    headers = {**CORS, "content-type": "application/json", "cache-control": "no-store"}
    return Reply(status, headers, json.dumps(document).encode())


def is_navigation(headers: Mapping[str, str]) -> bool:
    """Whether the request is a browser's page load, so that the reply should be HTML."""
    if mode := headers.get("sec-fetch-mode"):
        return mode == "navigate"
    accept = headers.get("accept", "").lower()
    html = accept.find("text/html")
    return html >= 0 and "json" not in accept[:html]
