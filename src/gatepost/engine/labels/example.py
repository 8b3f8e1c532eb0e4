"""What is stored for one owner label: hashes of the message, never its text.

Both versions are little-endian, and end with the smallest `KEPT` term hashes in rising order.
A hash is four bytes.

| Version | Before the term hashes |
|---|---|
| 1 | The byte 1; the CRC-32 of the sender's mailbox, or 0 |
| 2 | The byte 2; that CRC; `rival_of` the message; log-odds in hundredths; a count of traits; the traits |

Stored examples outlive releases, so a change to any of this, or to how text is folded, needs a new version
that is read beside these.
"""

import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

KEPT = 128
MAX_TRAITS = 16
HOSTS_BELOW = 1 << 26
"""The hash of a link's host is under this, so that it survives the cut to `KEPT`."""
_FIRST = struct.Struct("<BI")
_SECOND = struct.Struct("<BIIhH")

Hashes = NDArray[np.uint32]


class Example(NamedTuple):
    """Version 1 has only `sender` and `terms`."""

    sender: int
    terms: Hashes
    rival: int = 1
    odds: float | None = None
    """What the filter made of the message with no labels."""
    traits: tuple[int, ...] = ()

    @property
    def ceiling(self) -> int:
        """A list that was cut to `KEPT` says nothing about the hashes above its last one."""
        return int(self.terms[-1]) if len(self.terms) == KEPT else 0xFFFF_FFFF

    def to_bytes(self) -> bytes:
        if self.odds is None:
            head = _FIRST.pack(1, self.sender)
        else:
            head = _SECOND.pack(2, self.sender, self.rival, round(100 * self.odds), len(self.traits))
            head += struct.pack(f"<{len(self.traits)}I", *self.traits)
        return head + self.terms.astype("<u4").tobytes()


def parse(data: bytes) -> Example | None:
    """None for damaged data, or data from a later release."""
    head = {b"\x01": _FIRST, b"\x02": _SECOND}.get(data[:1])
    if head is None or len(data) < head.size or len(data) % 4 != 1:
        return None
    hashes = np.frombuffer(data, "<u4", offset=head.size)
    if head is _FIRST:
        return Example(head.unpack_from(data)[1], hashes) if len(hashes) <= KEPT else None
    _, sender, rival, odds, traits = head.unpack_from(data)
    if traits > MAX_TRAITS or not 0 <= len(hashes) - traits <= KEPT:
        return None
    return Example(sender, hashes[traits:], rival, odds / 100, tuple(hashes[:traits].tolist()))
