"""Counters in one of Django's caches. They are exact where its `incr` is atomic: Redis, Memcached, memory."""

import math
import time
from collections.abc import Callable, Sequence

from django.core.cache import caches


class CacheCounters:
    """Django's cache cannot say when a key expires, so each counter takes two keys.

    One holds the time at which its window ends. The other has that time in its name, and holds the count.
    """

    def __init__(self, alias: str = "default", *, clock: Callable[[], float] = time.time) -> None:
        self.alias = alias
        self._clock = clock

    def add(self, key: str, seconds: int, amount: int = 1) -> tuple[int, float]:
        cache, now = caches[self.alias], self._clock()
        end: float = cache.get_or_set(f"gatepost:{key}", now + seconds, seconds) or now
        count_key, left = f"gatepost:{key}:{end}", max(0, end - now)
        if cache.add(count_key, amount, math.ceil(left) + 1):
            return amount, left
        try:
            return cache.incr(count_key, amount), left
        except ValueError:  # Evicted a moment ago.
            return amount, left

    def read(self, keys: Sequence[str]) -> list[int]:
        cache = caches[self.alias]
        windows = [f"gatepost:{key}" for key in keys]
        ends = cache.get_many(windows)
        counts = cache.get_many([f"{window}:{end}" for window, end in ends.items()]) if ends else {}
        return [counts.get(f"{window}:{ends.get(window)}", 0) for window in windows]

    def claim(self, key: str, value: str, seconds: int) -> str | None:
        cache, name = caches[self.alias], f"gatepost:claim:{key}"
        return None if cache.add(name, value, seconds) else cache.get(name)
