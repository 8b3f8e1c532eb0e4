"""Chooses a proxy from `HTTP_PROXY`, `HTTPS_PROXY`, `ALL_PROXY` and `NO_PROXY`.

httpx's own reading of them raises on an IPv6 range in `NO_PROXY`, and on a proxy that it cannot use even
when the request would not go through that one.
"""

import contextlib
from importlib.util import find_spec
from urllib.request import getproxies

import httpcore
import httpx

from ...engine.addresses import Networks, parse_address
from .certificates import tls_context
from .replies import HttpError
from .requests import Origin

_SOCKS = ("socks5", "socks5h")


def from_environment(origin: Origin) -> httpcore.Proxy | None:
    """Raises HttpError if the variable that applies names a proxy that cannot be used."""
    variables = getproxies()
    kind = origin.scheme if variables.get(origin.scheme) else "all"
    exceptions = variables.get("no", "").lower().replace(",", " ").split()
    if not variables.get(kind) or any(_matches(entry, origin) for entry in exceptions):
        return None
    return parse_proxy(variables[kind], f"{kind.upper()}_PROXY")


def parse_proxy(text: str, variable: str) -> httpcore.Proxy:
    """Errors name `variable`, and do not quote `text`, which may hold a password."""
    try:
        proxy = httpx.Proxy(text if "://" in text else f"http://{text}")
    except (httpx.InvalidURL, ValueError):
        raise HttpError(f"{variable} must be an http://, https:// or socks5:// URL.") from None
    url = proxy.url
    if url.scheme in _SOCKS and not find_spec("socksio"):
        raise HttpError(f"{variable} names a SOCKS proxy, which needs: pip install 'httpx[socks]'")
    return httpcore.Proxy(
        httpcore.URL(scheme=url.raw_scheme, host=url.raw_host, port=url.port, target=b"/"),
        auth=proxy.raw_auth,
        ssl_context=tls_context() if url.scheme == "https" else None,
    )


def _matches(entry: str, origin: Origin) -> bool:
    """An entry of `NO_PROXY` is `*`, a network, or a host with its subdomains and perhaps a port."""
    entry = entry.removeprefix(f"{origin.scheme}://")
    with contextlib.suppress(ValueError):
        return parse_address(origin.host) in Networks([entry])
    name = entry.removesuffix(f":{origin.port}").lstrip("*.").strip("[]")
    return entry == "*" or f".{origin.host}".endswith(f".{name}")
