"""Reads a reply that httpcore refuses, or has not got to yet, with the more forgiving httptools."""

import contextlib

import httptools

from .replies import MAX_BODY, HttpReply


def read_untidy(received: bytes) -> HttpReply | None:
    """The reply with as much of its body as is there, or None unless its headers are whole and readable."""
    reader = _Reader()
    with contextlib.suppress(httptools.HttpParserError, httptools.HttpParserUpgrade):
        reader.parser.feed_data(received)
    return HttpReply(reader.status, reader.headers, reader.body[:MAX_BODY]) if reader.status else None


class _Reader:
    def __init__(self) -> None:
        self.status, self.body = 0, b""
        self.headers: dict[str, str] = {}
        self.parser = httptools.HttpResponseParser(self)
        # What browsers and curl forgive. It is safe because the connection is not used again.
        self.parser.set_dangerous_leniencies(
            lenient_headers=True, lenient_optional_cr_before_lf=True, lenient_spaces_after_chunk_size=True
        )

    def on_message_begin(self) -> None:
        if self.status:
            raise ValueError("Only the first reply counts.")
        self.headers = {}

    def on_header(self, name: bytes, value: bytes) -> None:
        self.headers[name.decode("latin-1").lower()] = value.decode("latin-1").strip()

    def on_headers_complete(self) -> None:
        if (status := self.parser.get_status_code()) >= 200:
            self.status = status

    def on_body(self, body: bytes) -> None:
        self.body += body
