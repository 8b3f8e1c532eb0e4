"""Logs why a database, Redis or file store failed, and keeps an outage from flooding the log."""

import logging
import threading
import time
from collections.abc import Callable

log = logging.getLogger("gatepost.outages")
# A command prints its own error, so these lines appear only where logging has been set up.
log.addHandler(logging.NullHandler())

_QUIET_SECONDS = 60
_REMEMBERED = 200


def cause_of(error: BaseException) -> str:
    """The first line of a driver's error. Later lines, and a quoted command, may hold secrets or messages."""
    error = getattr(error, "orig", None) or error
    line = str(error).strip().partition("\n")[0].partition(", with args beginning")[0]
    return " ".join(line.split())[:400] or type(error).__name__


def report(dependency: str, error: BaseException) -> None:
    log.error("%s failed: %s", dependency, cause_of(error))


class Repeats(logging.Filter):
    """Lets the same line through once a minute, with a count of those that were left out."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._clock = clock
        self._lock = threading.Lock()
        self._seen: dict[tuple[str, ...], tuple[float, int]] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        # Lines that differ only in a number, such as the size of a batch, are the same line.
        words = [str(arg) for arg in record.args or () if not isinstance(arg, int | float)]
        key = (str(record.msg), repr(record.exc_info[1]) if record.exc_info else "", *words)
        now = self._clock()
        with self._lock:
            quiet_until, skipped = self._seen.pop(key, (now, 0))
            due = now >= quiet_until
            self._seen[key] = (now + _QUIET_SECONDS, 0) if due else (quiet_until, skipped + 1)
            if len(self._seen) > _REMEMBERED:
                del self._seen[next(iter(self._seen))]
        if due and skipped:
            record.msg = f"{record.msg} ({skipped} more like this were not logged)"
        return due
