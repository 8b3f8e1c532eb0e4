"""Password hashing: Argon2id at OWASP's 19 MiB setting, one hash at a time to bound memory."""

import ctypes
import sys
import threading
import unicodedata
from collections.abc import Callable
from functools import cache
from typing import TypeVar

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from ...errors import Invalid, OwnerError

T = TypeVar("T")

MIN_LENGTH = 10
_MAX_LENGTH = 1000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_hasher = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
_hashing = threading.Lock()
_queue = threading.BoundedSemaphore(8)


class Throttled(OwnerError):
    status = 429
    slug = "throttled"


def hashed(password: str) -> str:
    if not MIN_LENGTH <= len(password) <= _MAX_LENGTH:
        raise Invalid(f"Choose a password of {MIN_LENGTH} to {_MAX_LENGTH:,} characters.")
    return _one_at_a_time(lambda: _hasher.hash(_bytes(password)))


def verify(password: str, stored: str | None) -> bool:
    """Check a password. It is as slow with no `stored` hash, so timing does not reveal who has an account."""
    if stored is None:
        _one_at_a_time(lambda: _hasher.hash(_bytes(password)))
        return False
    try:
        return _one_at_a_time(lambda: _hasher.verify(stored, _bytes(password)))
    except VerificationError:
        return False


def _bytes(password: str) -> bytes:
    """Normalise to NFKC, since keyboards encode the same accented letter in different ways."""
    return unicodedata.normalize("NFKC", password).encode("utf-8", "surrogatepass")


def _one_at_a_time(work: Callable[[], T]) -> T:
    if not _queue.acquire(blocking=False):
        raise Throttled("The server is busy checking passwords. Try again in a moment.")
    try:
        with _hashing:
            _limit_malloc_caching()
            return work()
    finally:
        _queue.release()


@cache
def _limit_malloc_caching() -> None:
    """Make glibc return large blocks to the system. Otherwise it keeps 19 MiB for each thread that hashes."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 4 << 20)
        mallopt(_M_TRIM_THRESHOLD, 8 << 20)
