"""The result of one check, and the helpers that the checks share."""

from enum import StrEnum
from typing import NamedTuple

WAIT_SECONDS = 4
"""How long a check waits for an answer over the network."""
_RESERVED = ("example", "invalid", "test", "example.com", "example.net", "example.org")


class Health(StrEnum):
    OK = "ok"
    SKIPPED = "skipped"
    WARNING = "warning"
    FAILED = "failed"


class Result(NamedTuple):
    health: Health
    detail: str
    remedy: str = ""


def ok(detail: str) -> Result:
    return Result(Health.OK, detail)


def skipped(detail: str, remedy: str = "") -> Result:
    return Result(Health.SKIPPED, detail, remedy)


def warning(detail: str, remedy: str) -> Result:
    return Result(Health.WARNING, detail, remedy)


def failed(detail: str, remedy: str) -> Result:
    return Result(Health.FAILED, detail, remedy)


def is_placeholder(host: str) -> bool:
    """Whether the name is reserved for examples, so that there is no point in looking it up."""
    return any(f".{host}".endswith(f".{name}") for name in _RESERVED)
