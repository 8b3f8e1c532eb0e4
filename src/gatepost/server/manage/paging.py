"""What every paged list shares: the check of its cursor, and a bound on a page's size."""

import re

from ..errors import Invalid
from ..settings import MB

PAGE_BYTES = 8 * MB
"""A page of large submissions ends once it holds this much."""
NUMBER = re.compile(r"[0-9]{1,17}")


def check_cursor(cursor: str | None, pattern: re.Pattern[str]) -> None:
    if cursor and not pattern.fullmatch(cursor):
        raise Invalid("cursor: use the next_cursor of the page before")
