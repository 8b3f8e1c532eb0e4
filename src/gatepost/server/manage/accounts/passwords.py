"""Argon2id, at OWASP's 19 MiB setting, one hash at a time."""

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

SHORTEST = 10
_LONGEST = 1000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_hasher = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
_hashing = threading.Lock()
_queue = threading.BoundedSemaphore(8)


class Throttled(OwnerError):
    status = 429
    slug = "throttled"


def hashed(password: str) -> str:
    if not SHORTEST <= len(password) <= _LONGEST:
        raise Invalid(f"Choose a password of {SHORTEST} to {_LONGEST:,} characters.")
    return _in_turn(lambda: _hasher.hash(_bytes(password)))


def is_right(password: str, stored: str | None) -> bool:
    """With nothing `stored` this takes as long, so that timing does not tell who has an account."""
    if stored is None:
        _in_turn(lambda: _hasher.hash(_bytes(password)))
        return False
    try:
        return _in_turn(lambda: _hasher.verify(stored, _bytes(password)))
    except VerificationError:
        return False


def _bytes(password: str) -> bytes:
    """Keyboards spell one accented letter in more than one way."""
    return unicodedata.normalize("NFKC", password).encode("utf-8", "surrogatepass")


def _in_turn(work: Callable[[], T]) -> T:
    if not _queue.acquire(blocking=False):
        raise Throttled("The server is busy checking passwords. Try again in a moment.")
    try:
        with _hashing:
            _return_large_blocks()
            return work()
    finally:
        _queue.release()


@cache
def _return_large_blocks() -> None:
    """Left alone, glibc learns from the first hash to keep 19 MiB for every thread that does another."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 4 << 20)
        mallopt(_M_TRIM_THRESHOLD, 8 << 20)
