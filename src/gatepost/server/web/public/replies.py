"""The replies to a post. Spam and real messages get the very same one."""

import json
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from ....i18n import languages, texts
from ....replies import problems
from ....replies.problems import Problem
from ....replies.reply import is_navigation
from ...models.records import to_json
from . import pages

Headers = list[tuple[bytes, bytes]]

# Open to every origin, errors included: no cookie is involved, and the origin gate does the refusing.
_CORS: Headers = [(b"access-control-allow-origin", b"*")]
_JSON: Headers = [(b"content-type", b"application/json"), *_CORS]
_PROBLEM: Headers = [(b"content-type", problems.MEDIA_TYPE.encode()), *_CORS]
_PAGE: Headers = [
    (b"content-type", b"text/html; charset=utf-8"),
    *((name.encode(), value.encode()) for name, value in pages.HEADERS.items()),
]


class AsgiReply(NamedTuple):
    """A reply whose headers are already the bytes that ASGI takes."""

    status: int
    headers: Headers
    body: bytes

    def on_the_wire(self) -> bytes:
        """The raw HTTP after the status line. Headers are not validated: keep a sender's text out."""
        head = b"".join([b"%s: %s\r\n" % header for header in self.headers])
        return b"%scontent-length: %d\r\n\r\n%s" % (head, len(self.body), self.body)


class ReplyFormat(NamedTuple):
    """What kind of reply the sender of a request can read."""

    navigation: bool
    strings: bool
    """FormSubmit's pages, under `/ajax/`, compare `success` with a string."""
    root: str
    """The path under which the server is hosted, for the addresses in a page or a redirect."""

    @classmethod
    def for_request(cls, path: str, headers: Mapping[str, str], root: str) -> "ReplyFormat":
        return cls(is_navigation(headers), path.startswith(("/ajax/", f"{root}/ajax/")), root)


def thanks_path(named: str, headers: Mapping[str, str]) -> str:
    """Our thank-you page. Its address names the language unless the page would choose that by itself."""
    return (
        f"/thanks?language={named}" if named and named != languages.browser_language(headers) else "/thanks"
    )


def success(reply_format: ReplyFormat, id: str, next: str, language: str) -> AsgiReply:
    if reply_format.navigation:
        return AsgiReply(303, [(b"location", next.encode())], b"")
    flag = '"true"' if reply_format.strings else "true"
    body = f'{{"ok":true,"success":{flag},"id":"{id}","next":{to_json(next)},"message":{_sent(language)}}}'
    return AsgiReply(200, _JSON, body.encode())


@cache
def _sent(language: str) -> str:
    return json.dumps(texts.SENT.say(language))


def failure(
    reply_format: ReplyFormat, problem: Problem, typed: Mapping[str, Any], language: str, **extra: Any
) -> AsgiReply:
    if reply_format.navigation:
        headers, body = [*_PAGE, *_CORS], pages.refusal(problem, typed, reply_format.root, language).encode()
    else:
        document = problem.document(language) | extra | ({"success": "false"} if reply_format.strings else {})
        headers, body = list(_PROBLEM), json.dumps(document).encode()
    if problem.retry_after:
        headers += [
            (b"retry-after", b"%d" % problem.retry_after),
            (b"access-control-expose-headers", b"Retry-After"),
        ]
    if problem.status == 405:
        headers.append((b"allow", b"POST, OPTIONS"))
    return AsgiReply(problem.status, headers, body)


def preflight(headers: Mapping[str, str]) -> AsgiReply:
    asked = headers.get("access-control-request-headers", "")
    allowed = asked if asked and asked.isascii() and asked.isprintable() else "content-type"
    return AsgiReply(
        204,
        [
            *_CORS,
            (b"access-control-allow-methods", b"POST, OPTIONS"),
            (b"access-control-allow-headers", allowed.encode()),
            (b"access-control-max-age", b"86400"),
            (b"vary", b"Access-Control-Request-Headers"),
        ],
        b"",
    )
