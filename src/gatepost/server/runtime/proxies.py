"""Tells from requests whether the proxy in front of the server passes on its visitors' addresses."""

from collections.abc import Mapping
from typing import NamedTuple

from ...engine.addresses import Address, Networks

CLIENT_HEADERS = ("Fly-Client-IP", "CF-Connecting-IP", "X-Real-IP", "X-Forwarded-For")
"""Where proxies put a visitor's address."""
_NAMES = tuple(name.lower() for name in CLIENT_HEADERS)
_DIFFERENT_VISITORS = 5


class Arrival(NamedTuple):
    """How one request reached the server."""

    peer: str
    headers: dict[str, str]


class SharedAddress:
    """Notices a run of different visitors who all have one address, with no other address in between."""

    def __init__(self, proxies: Networks) -> None:
        self._proxies = proxies
        self._address = ""
        self._visitors: set[int] = set()

    def see(self, address: Address, peer: str, headers: Mapping[str, str]) -> str | None:
        """What to tell the administrator, once the run is long enough."""
        if address.text != self._address:
            self._address = address.text
            self._visitors.clear()
        self._visitors.add(hash((headers.get("user-agent"), *map(headers.get, _NAMES))))
        if len(self._visitors) < _DIFFERENT_VISITORS:
            return None
        self._visitors.clear()
        detail = f"Different visitors all seem to come from one address, in {address.coarse}."
        # A bot that changes its headers looks the same, so a public address needs a trusted proxy's word.
        if address.text != peer and (other := other_header(address, headers)):
            return f"{detail} Their {other} header names another."
        return detail if address in self._proxies or address.is_private else None


def other_header(address: Address, headers: Mapping[str, str]) -> str | None:
    """A platform's own header, if it names another visitor than `address`."""
    for name in CLIENT_HEADERS[:2]:
        if headers.get(name.lower(), address.text).strip() != address.text:
            return name
    return None
