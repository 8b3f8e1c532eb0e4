"""What both clients share: building a request from a URL, and putting a failure into words."""

import base64
import ssl
from collections.abc import AsyncIterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import httpcore
import httpx

from .certificates import certificate_remedy
from .replies import HttpError, HttpTimeout, NotSent

CONNECT_SECONDS = 5
_DEFAULT_HEADERS = {"user-agent": "Gatepost", "accept-encoding": "identity"}


class Origin(NamedTuple):
    scheme: str
    host: str
    port: int


class Target(NamedTuple):
    """A parsed URL. `headers` are those that follow from it: `host`, and `authorization` for a password."""

    origin: Origin
    url: httpcore.URL
    headers: Mapping[str, str]

    def request(
        self, method: str, headers: Mapping[str, str], body: bytes | AsyncIterable[bytes]
    ) -> httpcore.Request:
        """A body in pieces needs a `content-length` in `headers`."""
        merged = {**self.headers, **_DEFAULT_HEADERS, **{name.lower(): one for name, one in headers.items()}}
        if isinstance(body, bytes) and method != "GET":
            merged["content-length"] = str(len(body))
        if not "".join(merged.values()).isprintable():
            raise NotSent("A header holds a line break or a control character.")
        return httpcore.Request(
            method,
            self.url,
            headers=[(name.encode(), value.strip().encode()) for name, value in merged.items()],
            content=body,
            extensions={"timeout": {"connect": CONNECT_SECONDS}},
        )


@lru_cache(1024)
def parse_url(text: str) -> Target:
    try:
        url = httpx.URL(text)
        origin = Origin(url.scheme, url.raw_host.decode(), url.port or (443 if url.scheme == "https" else 80))
        if origin.scheme not in ("http", "https") or not origin.host or not 0 < origin.port < 65536:
            raise ValueError(text)
    except (httpx.InvalidURL, ValueError):
        raise NotSent("The URL is malformed.") from None
    headers = {"host": url.netloc.decode()}
    if url.userinfo:
        headers["authorization"] = (
            "Basic " + base64.b64encode(f"{url.username}:{url.password}".encode()).decode()
        )
    parsed = httpcore.URL(scheme=url.raw_scheme, host=url.raw_host, port=url.port, target=url.raw_path)
    return Target(origin, parsed, headers)


def headers_by_name(response: httpcore.Response) -> dict[str, str]:
    return {name.decode("latin-1").lower(): value.decode("latin-1") for name, value in response.headers}


def explain(error: Exception, host: str, proxied: bool) -> HttpError:
    """The error to raise for whatever httpcore raised, which includes its SOCKS library's own errors."""
    if isinstance(error, HttpError):
        return error
    route = f"{host} through the proxy" if proxied else host
    if isinstance(error, TimeoutError | httpcore.TimeoutException):
        return HttpTimeout(f"{route} did not answer in time.")
    # The messages of these two quote headers, which may be secret.
    if isinstance(error, httpcore.LocalProtocolError):
        return NotSent("A header is malformed.")
    if isinstance(error, httpcore.RemoteProtocolError):
        cause = "it was closed before the reply"
    elif isinstance(error, httpcore.ProxyError):
        cause = f"the proxy answered {str(error)[:200]}"
    else:
        cause = _first_cause(error)[:200]
    sentence = f"The connection to {route} failed: {cause.rstrip('.')}."
    return HttpError(f"{sentence} {certificate_remedy(cause) or ''}".strip())


def _first_cause(error: BaseException) -> str:
    """The operating system's error message, from under wrappers such as "All connection attempts failed"."""
    while not (isinstance(error, OSError) and error.errno) and not isinstance(error, ssl.SSLError):
        if isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        elif inner := error.__cause__ or error.__context__:
            error = inner
        else:
            break
    return str(error) or "it was closed before the reply"
