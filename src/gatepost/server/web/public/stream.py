"""Receiving a body within limits of time and memory."""

import asyncio
import contextlib

from starlette.types import Message, Receive

from ....i18n import texts
from ....replies.problems import Problem, overloaded

_MIN_BYTES_A_SECOND = 2048
_LINGER_SECONDS = 3
_FREE_BYTES = 16 * 1024
"""A body up to this size is not charged to the budget, so an ordinary message always fits."""


class Disconnected(Exception):
    pass


class Budget:
    """How many bytes of fields all requests together may hold in memory."""

    def __init__(self, limit: int) -> None:
        self.left = limit


class Stream:
    """Reads a request's body in chunks, within its time limit and the shared memory budget."""

    __slots__ = ("_budget", "_held", "_receive", "_received", "_started", "_timeout", "finished")

    def __init__(self, receive: Receive, timeout: float, budget: Budget) -> None:
        self._receive = receive
        self._timeout = timeout
        self._budget = budget
        self._held = 0
        self._started = 0.0
        self._received = 0
        self.finished = False

    async def read(self) -> bytes:
        """The next chunk."""
        message = await self._wait()
        if message["type"] != "http.request":
            raise Disconnected
        chunk: bytes = message.get("body", b"")
        self.finished = not message.get("more_body")
        self._received += len(chunk)
        return chunk

    async def _wait(self) -> Message:
        """Raise a 408 if the sender pauses for `timeout`, or falls that far behind 2 KB a second."""
        now = asyncio.get_running_loop().time()
        self._started = self._started or now
        earned = self._started + self._received / _MIN_BYTES_A_SECOND
        try:
            async with asyncio.timeout_at(min(earned, now) + self._timeout):
                return await self._receive()
        except TimeoutError:
            raise Problem(408, "timeout", texts.TOO_SLOW) from None

    def hold(self, total: int) -> None:
        """Charge the budget for the `total` bytes now in memory. Raises a 503 if it is used up."""
        if total > _FREE_BYTES:
            if total - self._held > self._budget.left:
                raise overloaded()
            self._budget.left -= total - self._held
            self._held = total

    def release(self) -> None:
        self._budget.left += self._held
        self._held = 0

    async def linger(self) -> None:
        """Wait a few seconds for the rest of a refused body, and discard it.

        Closing with unread bytes would reset the connection, and the sender would never see the refusal.
        """
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LINGER_SECONDS):
                while (await self._receive()).get("more_body"):
                    await asyncio.sleep(0)
