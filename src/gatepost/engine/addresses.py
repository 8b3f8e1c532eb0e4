"""Network addresses, reduced to what identifies a sender."""

import ipaddress
from collections.abc import Iterable
from functools import lru_cache
from socket import AF_INET, AF_INET6, inet_ntop, inet_pton
from typing import NamedTuple

_MAPPED = 0xFFFF << 32
_NAT64 = ipaddress.ip_network("64:ff9b::/96")
_GLOBAL_UNICAST = ipaddress.ip_network("2000::/3")
_IETF_ASSIGNMENTS = ipaddress.ip_network("192.0.0.0/24")


class Address(NamedTuple):
    text: str
    number: int | None
    """The address in IPv6 space, with IPv4 mapped into it. None if the text is no IP address."""

    @property
    def is_v4(self) -> bool:
        return self.number is not None and self.number >> 32 == 0xFFFF

    @property
    def is_private(self) -> bool:
        """Whether it is an IP address that is not on the public internet."""
        return self.number is not None and not _is_public(ipaddress.ip_address(self.text))

    @property
    def sender(self) -> str:
        """What limits are counted by: an IPv4 address, or the /64 that one IPv6 customer holds."""
        return self.text if self.number is None or self.is_v4 else f"{self.number >> 64:x}/64"

    @property
    def coarse(self) -> str:
        """The /24 or /48, which may be stored."""
        if self.number is None:
            return ""
        if self.is_v4:
            return self.text.rpartition(".")[0] + ".0/24"
        return inet_ntop(AF_INET6, (self.number >> 80 << 80).to_bytes(16)) + "/48"


def _is_public(address: ipaddress.IPv4Address | ipaddress.IPv6Address) -> bool:
    """Stricter than `is_global`, which admits multicast, and private addresses wrapped in IPv6."""
    if isinstance(address, ipaddress.IPv4Address):
        return address.is_global and not address.is_multicast and address not in _IETF_ASSIGNMENTS
    if address in _NAT64:
        return _is_public(ipaddress.IPv4Address(int(address) & 0xFFFF_FFFF))
    if address.sixtofour:
        return _is_public(address.sixtofour)
    return address.is_global and address in _GLOBAL_UNICAST and not address.teredo


def parse_address(text: str) -> Address:
    """Read an address as sockets and proxies write it: with a port, brackets or a zone."""
    return _parse(text.strip()[:64])


@lru_cache(maxsize=1024)
def _parse(text: str) -> Address:
    if text.startswith("["):
        text = text[1:].partition("]")[0]
    elif text.count(":") == 1:
        text = text.partition(":")[0]
    # The C library's parser, since `ipaddress` takes ten times as long and this runs for every post.
    try:
        if ":" not in text:
            return Address(text, _MAPPED | int.from_bytes(inet_pton(AF_INET, text)))
        packed = inet_pton(AF_INET6, text.partition("%")[0])
    except (OSError, ValueError):
        return Address(text, None)
    number = int.from_bytes(packed)
    mapped = number >> 32 == 0xFFFF
    return Address(inet_ntop(AF_INET, packed[12:]) if mapped else inet_ntop(AF_INET6, packed), number)


class Networks:
    """A set of IPv4 and IPv6 networks. Raises ValueError for an entry that is neither."""

    def __init__(self, entries: Iterable[str] = ()) -> None:
        self._ranges: list[tuple[int, int, bool]] = []
        for entry in entries:
            network = ipaddress.ip_network(entry.strip(), strict=False)
            first = int(network.network_address) | (_MAPPED if network.version == 4 else 0)
            self._ranges.append((first, first + network.num_addresses - 1, first >> 32 == 0xFFFF))

    def __bool__(self) -> bool:
        return bool(self._ranges)

    def __contains__(self, address: Address) -> bool:
        if (number := address.number) is not None:
            for first, last, v4 in self._ranges:
                if first <= number <= last and v4 == (number >> 32 == 0xFFFF):
                    return True
        return False


def client_address(peer: str, forwarded: str | None, proxies: Networks) -> Address:
    """The socket peer, or the nearest hop in `forwarded` that no trusted proxy accounts for.

    Proxies append to whatever the client sent, so the list is walked from the right.
    """
    address = parse_address(peer)
    if forwarded:
        for hop in reversed(forwarded.split(",")):
            if address not in proxies:
                break
            candidate = parse_address(hop)
            if candidate.number is None:
                break
            address = candidate
    return address
