"""The look-ups that a gate can ask for, as plain data.

A gate is a generator that yields one of these and is sent the result by `GateRunner`. So each rule is
written once, for both blocking and async callers.
"""

from collections.abc import Generator, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

from .content import Learned
from .policy import Captcha


class Count(NamedTuple):
    """Add to a counter whose window opens at its first hit. Answer: (count, seconds left)."""

    key: str
    seconds: int
    amount: int = 1


class Peek(NamedTuple):
    """Read counters. Answer: their counts, in order."""

    keys: list[str]


class CountLater(NamedTuple):
    """Add to counters without waiting for shared ones to answer. Answer: None."""

    counts: list[Count]


class Claim(NamedTuple):
    """Take a key for a time. Answer: None if it was free, else the value of whoever holds it."""

    key: str
    value: str
    seconds: int


class CountersDown(NamedTuple):
    """Answer: whether local counters are standing in for the shared ones."""


class Assess(NamedTuple):
    """Have a text scored. Answer: an `Assessment`. It is asked so that a server can score many together."""

    fields: Mapping[str, object]
    learned: Learned | None
    form: str = ""
    """Forms take turns at the filter's second stage."""
    conceal: bool = False
    """Whether the answer must take equally long for suspicious text and for plain."""


class Verify(NamedTuple):
    """Have a CAPTCHA token checked. Answer: a `Verification`."""

    provider: str
    captcha: Captcha
    token: str
    address: str | None
    scope: str


class Verification(NamedTuple):
    outcome: Literal["passed", "failed", "unavailable", "misconfigured"]
    detail: str = ""
    hostname: str | None = None
    action: str | None = None
    score: float | None = None
    nonce: str | None = None
    """Set where single use is ours to enforce; the vendors enforce it for their own tokens."""


Question: TypeAlias = Count | CountLater | Peek | Claim | CountersDown | Assess | Verify
T = TypeVar("T")
GateCoroutine: TypeAlias = Generator[Question, Any, T]
