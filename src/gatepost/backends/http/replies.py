"""What an HTTP request ends in: a reply, or an error that says why there was none."""

import json
from collections.abc import Mapping
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple

MAX_BODY = 64 * 1024


class HttpReply(NamedTuple):
    """Once a status has arrived, a body that stalls, breaks off or is too long is cut short, not an error."""

    status: int
    headers: Mapping[str, str]
    """By their names in lower case."""
    body: bytes

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300

    def json(self) -> dict[str, Any]:
        """The body if it is a JSON object, else an empty one."""
        try:
            found = json.loads(self.body)
        except (ValueError, RecursionError):
            return {}
        return found if isinstance(found, dict) else {}

    def retry_after(self, now: float) -> float:
        """The seconds that `Retry-After` asks for."""
        asked = self.headers.get("retry-after", "")
        try:
            if asked.replace(".", "", 1).isdecimal():
                return float(asked[:12])
            return parsedate_to_datetime(asked).timestamp() - now
        except (ValueError, OverflowError):
            return 0


class HttpError(Exception):
    """No reply was read. The message is a sentence that names the host, but no path, header or password."""


class HttpTimeout(HttpError):
    """No reply came in time."""


class NotSent(HttpError):
    """The URL or a header is malformed, or the IP address is forbidden. Trying again will not help."""


class InvalidReply(HttpError):
    """The request was sent, and the answer is not valid HTTP. The receiver may well have acted on it."""
