"""Ids of submissions, files and deliveries: 26 hex digits that sort by time. An id is not a secret.

The first 13 digits are microseconds since 1970, so an index on the id also serves queries by date.
"""

import random
import re

TIME_DIGITS = 13
ID_PATTERN = re.compile(r"[0-9a-f]{26}")


def new_id(now: float) -> str:
    """`now` is in seconds. The last 52 bits are random."""
    return f"{time_prefix(int(now * 1e6))}{random.getrandbits(52):013x}"


def time_prefix(microseconds: int) -> str:
    return f"{microseconds:013x}"


def first_id_at(time: int) -> str:
    """The lower bound of the ids that were made at or after `time`, in milliseconds."""
    return time_prefix(min(max(time, 0) * 1000, 16**TIME_DIGITS - 1))


def time_of(id: str) -> int:
    """When an id was made, in milliseconds."""
    return int(id[:TIME_DIGITS], 16) // 1000
