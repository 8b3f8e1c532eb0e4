"""The HTTP client for code that runs in a thread: CAPTCHA checks and the doctor."""

import contextlib
import ssl
import threading
import time
from collections.abc import Mapping
from contextvars import ContextVar
from typing import Any

import httpcore

from . import proxies
from .certificates import tls_context
from .replies import MAX_BODY, HttpReply
from .requests import Origin, explain, headers_by_name, parse_url

_IDLE_SECONDS = 5
_deadline: ContextVar[float] = ContextVar("deadline")


class BlockingClient:
    """For URLs that the operator chose. It obeys the proxy variables, and threads may share it."""

    def __init__(self) -> None:
        self._pools: dict[Origin, tuple[httpcore.ConnectionPool, bool]] = {}
        self._lock = threading.Lock()

    def request(
        self, method: str, url: str, headers: Mapping[str, str], body: bytes = b"", *, timeout: float
    ) -> HttpReply:
        """Raises HttpError. `timeout` is for connecting to each IP address, and then for all the rest.

        It never repeats a request, since a CAPTCHA's token can be checked only once.
        """
        target = parse_url(url)
        pool, proxied = self._pool(target.origin)
        _deadline.set(time.monotonic() + timeout)
        try:
            response = pool.handle_request(target.request(method, headers, body))
        except Exception as error:
            raise explain(error, target.origin.host, proxied) from None
        content = b""
        with contextlib.closing(response), contextlib.suppress(Exception):
            for piece in response.iter_stream():
                if len(content := content + piece) > MAX_BODY:
                    break
        return HttpReply(response.status, headers_by_name(response), content[:MAX_BODY])

    def close(self) -> None:
        with self._lock:
            for pool, _ in self._pools.values():
                pool.close()

    def _pool(self, origin: Origin) -> tuple[httpcore.ConnectionPool, bool]:
        """The connections to `origin`, and whether they go through a proxy."""
        with self._lock:
            if origin not in self._pools:
                proxy = proxies.from_environment(origin)
                pool = httpcore.ConnectionPool(
                    tls_context() if origin.scheme == "https" else None,
                    proxy,
                    max_connections=None,
                    max_keepalive_connections=20,
                    keepalive_expiry=_IDLE_SECONDS,
                    network_backend=_DeadlineBackend(),
                )
                self._pools[origin] = pool, proxy is not None
            return self._pools[origin]


def _time_left() -> float:
    if (seconds := _deadline.get() - time.monotonic()) <= 0:
        raise TimeoutError
    return seconds


class _DeadlineBackend(httpcore.SyncBackend):
    """httpcore's timeouts are for one read each, so a reply that trickles in could take for ever."""

    def connect_tcp(self, host: str, port: int, *args: Any, **options: Any) -> httpcore.NetworkStream:
        stream = super().connect_tcp(host, port, seconds := _time_left())
        # The time starts again, or slow DNS or a dead IPv6 route would let every CAPTCHA pass unchecked.
        _deadline.set(time.monotonic() + seconds)
        return _DeadlineStream(stream)


class _DeadlineStream(httpcore.NetworkStream):
    def __init__(self, stream: httpcore.NetworkStream) -> None:
        self._stream = stream

    def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        return self._stream.read(max_bytes, _time_left())

    def write(self, buffer: bytes, timeout: float | None = None) -> None:
        self._stream.write(buffer, _time_left())

    def start_tls(
        self, ssl_context: ssl.SSLContext, server_hostname: str | None = None, timeout: float | None = None
    ) -> httpcore.NetworkStream:
        return _DeadlineStream(self._stream.start_tls(ssl_context, server_hostname, _time_left()))

    def close(self) -> None:
        self._stream.close()

    def get_extra_info(self, info: str) -> Any:
        return self._stream.get_extra_info(info)
