"""The `Counters` interface, and its in-memory implementation."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Generic, Protocol, TypeAlias, TypeVar, cast, runtime_checkable

from ..engine.questions import Claim, Count, Peek

V = TypeVar("V")
Counting: TypeAlias = Count | Peek | Claim

_PackedCount: TypeAlias = complex
"""A count in `real` and its expiry time in `imag`: one object of 32 bytes, where a tuple and a float take 96.

With a full table that saves 5 MB, or 4% of a server's memory in a flood from many IP addresses.
"""


@runtime_checkable
class Counters(Protocol):
    """Expiring counters and one-time claims. Every method is atomic and safe across threads."""

    def add(self, key: str, seconds: int, amount: int = 1) -> tuple[int, float]:
        """Add to a counter that expires `seconds` after its first hit. Returns (count, seconds left)."""

    def read(self, keys: Sequence[str]) -> list[int]:
        """The counts, with 0 for a counter that does not exist."""

    def claim(self, key: str, value: str, seconds: int) -> str | None:
        """Take a free key and return None, or return the value that already holds it."""


class _Table(Generic[V]):
    """Two generations of entries. When the young one is full, the old one is dropped whole.

    Entries are stored under `hash(key)`, which takes a third of the key's memory. The hash is seeded at
    random in each process, so a sender cannot choose keys that collide.
    """

    __slots__ = ("half", "old", "young")

    def __init__(self, capacity: int) -> None:
        self.half = max(1, capacity // 2)
        self.young: dict[int, V] = {}
        self.old: dict[int, V] = {}

    def age(self) -> None:
        self.old = self.young
        self.young = {}


class MemoryCounters:
    """Counters for one process. Each worker process of an application has its own.

    It holds at most `capacity` counters and as many claims, and forgets those idle for longest. The
    two are kept apart so that a flood of addresses cannot make a spent token usable again.
    """

    def __init__(self, *, capacity: int = 80_000, clock: Callable[[], float] = time.time) -> None:
        self._counts: _Table[_PackedCount] = _Table(capacity)
        self._claims: _Table[tuple[str, float]] = _Table(capacity)
        self._clock = clock
        self._lock = threading.Lock()

    def add(self, key: str, seconds: int, amount: int = 1) -> tuple[int, float]:
        now, table, slot = self._clock(), self._counts, hash(key)
        with self._lock:
            entry = table.young.get(slot) or table.old.get(slot)
            entry = entry + amount if entry and entry.imag > now else _PackedCount(amount, now + seconds)
            table.young[slot] = entry
            if len(table.young) >= table.half:
                table.age()
        return int(entry.real), entry.imag - now

    def read(self, keys: Sequence[str]) -> list[int]:
        # No lock is needed: `age` sets `old` before `young`, so reading `young` first misses no entry.
        young, old = self._counts.young, self._counts.old
        counts = []
        for slot in map(hash, keys):
            entry = young.get(slot) or old.get(slot)
            counts.append(int(entry.real) if entry and entry.imag > self._clock() else 0)
        return counts

    def claim(self, key: str, value: str, seconds: int) -> str | None:
        now, table, slot = self._clock(), self._claims, hash(key)
        with self._lock:
            held = table.young.get(slot) or table.old.get(slot)
            if held and held[1] > now:
                return held[0]
            table.young[slot] = (value, now + seconds)
            if len(table.young) >= table.half:
                table.age()
        return None


class BatchingCounters(ABC):
    @abstractmethod
    def answer_all(self, questions: Sequence[Counting]) -> list[Any]:
        """Answer the questions of several posts at once. Those that change one key do so in order."""

    def add(self, key: str, seconds: int, amount: int = 1) -> tuple[int, float]:
        return cast("tuple[int, float]", self.answer_all([Count(key, seconds, amount)])[0])

    def read(self, keys: Sequence[str]) -> list[int]:
        return cast("list[int]", self.answer_all([Peek(list(keys))])[0]) if keys else []

    def claim(self, key: str, value: str, seconds: int) -> str | None:
        return cast("str | None", self.answer_all([Claim(key, value, seconds)])[0])
