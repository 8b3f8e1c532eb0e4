"""Host names, as owners type them and as browsers send them."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from urllib.parse import urlsplit

_HOST = re.compile(r"[a-z0-9_.:-]{1,253}")


def host_of(url: str) -> str | None:
    """The lower-case ASCII host of an http(s) URL."""
    return _host_of(url[:600])


@lru_cache(maxsize=256)
def _host_of(url: str) -> str | None:
    try:
        parts = urlsplit(url.strip())
        host = parts.hostname or ""
        if not host.isascii():
            # Not `hostname`: Python lowers a final sigma in another way than browsers do.
            host = _to_ascii(parts.netloc.rpartition("@")[2].partition(":")[0])
        host = host.rstrip(".").encode("idna").decode()  # Refuses a label that is empty or too long.
    except ValueError:
        return None
    # A browser reads a backslash as a slash, and so would see another host than we do.
    if parts.scheme not in ("http", "https") or "\\" in parts.netloc:
        return None
    return host if _HOST.fullmatch(host) else None


def _to_ascii(host: str) -> str:
    """As browsers spell it. Python's codec follows IDNA 2003, and turns `straße` into `strasse`.

    `idna.encode` would refuse underscores and emoji, which browsers allow.
    """
    import idna

    labels = idna.uts46_remap(host, std3_rules=False).split(".")
    return ".".join(one if one.isascii() else "xn--" + one.encode("punycode").decode() for one in labels)


def posting_page(headers: Mapping[str, str]) -> str | None:
    """The posting page's `Origin`, else its `Referer`. A no-referrer page sends neither."""
    for name in ("origin", "referer"):
        value = headers.get(name)
        if value and host_of(value):
            return value
    return None


def host_pattern(typed: str) -> str:
    """Normalise `example.com`, `https://Example.com/` or `*.example.com`."""
    rest = typed.strip().rpartition("://")[2]
    if rest == "*":
        return rest
    prefix = "*." if rest.startswith("*.") else ""
    host = host_of("https://" + rest.removeprefix(prefix))
    if host is None:
        raise ValueError(f"{typed!r} is not a host such as example.com or *.example.com")
    return prefix + (f"[{host}]" if ":" in host else host)


def host_matches(host: str, patterns: Iterable[str]) -> bool:
    """Match the exact host, or any subdomain of a `*.` pattern."""
    return any(
        host.endswith(pattern[1:]) if pattern.startswith("*") else host == pattern.strip("[]")
        for pattern in patterns
    )
