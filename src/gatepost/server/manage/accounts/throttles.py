"""Rate limits on sign-in attempts and on mail about accounts, kept in the database for all nodes."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from ...services import Services
from ...store.counters import DatabaseCounters
from .passwords import Throttled


class Limit(NamedTuple):
    name: str
    """What is counted. It is stored only as a keyed hash."""
    most: int
    seconds: int


def count(services: Services, what: str, limits: Sequence[Limit], amount: int = 1) -> None:
    """Raises Throttled at the first limit that is passed."""
    counters = DatabaseCounters(services.db, services.clock)
    for name, most, seconds in limits:
        total, left = counters.add(f"login:{services.keys.hash(name)}", seconds, amount)
        if amount > 0 and total > most:
            wait = f"{math.ceil(left / 60)} min" if left <= 5400 else f"{math.ceil(left / 3600)} h"
            raise Throttled(f"Too many {what}. Try again in {wait}.")


@contextmanager
def count_failures(services: Services, what: str, limits: Sequence[Limit]) -> Iterator[None]:
    """Count an attempt only if the block raises.

    It is counted first and refunded on success, so that concurrent guesses cannot get past a limit.
    """
    count(services, what, limits)
    yield
    count(services, what, limits, -1)
