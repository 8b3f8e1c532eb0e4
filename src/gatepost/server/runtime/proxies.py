"""Detects a reverse proxy that does not pass on its visitors' IP addresses."""

from collections.abc import Mapping
from typing import NamedTuple

from ...engine.addresses import Address, Networks

CLIENT_HEADERS = ("Fly-Client-IP", "CF-Connecting-IP", "X-Real-IP", "X-Forwarded-For")
"""The headers in which proxies put a visitor's IP address."""
_NAMES = tuple(name.lower() for name in CLIENT_HEADERS)
_DIFFERENT_VISITORS = 5


class Arrival(NamedTuple):
    """How one request reached the server."""

    peer: str
    headers: dict[str, str]


class SharedAddress:
    """Notices when several different visitors in a row have the same IP address."""

    def __init__(self, proxies: Networks) -> None:
        self._proxies = proxies
        self._address = ""
        self._visitors: set[int] = set()

    def see(self, address: Address, peer: str, headers: Mapping[str, str]) -> str | None:
        """Record a request. Returns a warning once enough visitors have shared one IP address."""
        if address.text != self._address:
            self._address = address.text
            self._visitors.clear()
        self._visitors.add(hash((headers.get("user-agent"), *map(headers.get, _NAMES))))
        if len(self._visitors) < _DIFFERENT_VISITORS:
            return None
        self._visitors.clear()
        detail = f"Different visitors all seem to come from one address, in {address.coarse}."
        # One bot that varies its headers looks the same. So warn of a public IP address only if it came
        # through a trusted proxy and another header contradicts it.
        if address.text != peer and (other := other_header(address, headers)):
            return f"{detail} Their {other} header names another."
        return detail if address in self._proxies or address.is_private else None


def other_header(address: Address, headers: Mapping[str, str]) -> str | None:
    """The name of Fly's or Cloudflare's header, if it gives another IP address than `address`."""
    for name in CLIENT_HEADERS[:2]:
        if headers.get(name.lower(), address.text).strip() != address.text:
            return name
    return None
