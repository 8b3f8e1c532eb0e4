"""Hides from a reply's latency that its post skipped some work."""

import random
from collections import deque

_SAMPLES = 32
_MAX_DELAY_SECONDS = 3


class Pacer:
    """Remembers how long real posts took, so that a reply which skips their work can take as long."""

    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=_SAMPLES)

    def note(self, seconds: float) -> None:
        self._recent.append(min(seconds, _MAX_DELAY_SECONDS))

    def delay(self, spent: float = 0) -> float:
        """How much longer to wait. It is drawn from recent times, since a constant one would stand out."""
        return max(0, random.choice(self._recent) - spent) if self._recent else 0
