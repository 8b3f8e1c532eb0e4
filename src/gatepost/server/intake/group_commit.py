"""Group commit: posts that arrive while the disk is busy share the next transaction."""

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor

import sqlalchemy as sa

from ..services import Services
from ..store.submissions import new_submissions
from ..store.submissions.new_submissions import NewSubmission, Stored

log = logging.getLogger("gatepost")

_MAX_BATCH = 256
_QUIET_TURNS = 8
_GATHER_SECONDS = 0.02
_STALL_SECONDS = 10

_Waiting = list[tuple[NewSubmission, asyncio.Future[Stored]]]


class NotStored(Exception):
    """The database did not confirm the commit, so the sender must not be told of success."""


class GroupCommit:
    """Writes new submissions in batches, on one thread, so that many posts share one disk sync."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._thread = ThreadPoolExecutor(1, "gatepost-commit")
        self._waiting: _Waiting = []
        self._task: asyncio.Task[None] | None = None
        self._stalled = False
        self._last_size = 0

    def submit(self, new: NewSubmission) -> asyncio.Future[Stored]:
        """Queue a submission. The future resolves once it is on disk."""
        if self._stalled:
            raise NotStored
        future = asyncio.get_running_loop().create_future()
        self._waiting.append((new, future))
        if self._task is None:
            self._task = asyncio.create_task(self._run())
        return future

    async def close(self) -> None:
        if self._task:
            await asyncio.wait([self._task], timeout=_STALL_SECONDS)
        self._thread.shutdown(wait=False)

    async def _run(self) -> None:
        loop = asyncio.get_running_loop()
        try:
            while self._waiting:
                if self._last_size > 1 or len(self._waiting) > 1:
                    await self._let_others_catch_up()
                batch, self._waiting = self._waiting[:_MAX_BATCH], self._waiting[_MAX_BATCH:]
                self._last_size = len(batch)
                writing = loop.run_in_executor(self._thread, self._write, [new for new, _ in batch])
                watchdog = loop.call_later(_STALL_SECONDS, self._give_up, batch)
                results = await writing
                watchdog.cancel()
                self._stalled = False
                for (_, future), result in zip(batch, results, strict=True):
                    _settle(future, result)
        finally:
            self._task = None

    async def _let_others_catch_up(self) -> None:
        """Wait a few turns of the loop, so that posts that are nearly ready join this commit."""
        loop = asyncio.get_running_loop()
        quiet, deadline = 0, loop.time() + _GATHER_SECONDS
        while quiet < _QUIET_TURNS and len(self._waiting) < _MAX_BATCH and loop.time() < deadline:
            before = len(self._waiting)
            await asyncio.sleep(0)
            quiet = quiet + 1 if len(self._waiting) == before else 0

    def _give_up(self, batch: _Waiting) -> None:
        """Treat a hanging database as down: fail all waiting posts, and accept none until it answers."""
        log.error("The database has not answered for %d s, so posts are refused.", _STALL_SECONDS)
        self._stalled = True
        for _, future in batch + self._waiting:
            _settle(future, None)
        self._waiting = []

    def _write(self, batch: list[NewSubmission]) -> list[Stored | None]:
        try:
            with self._services.db.write() as connection:
                return list(new_submissions.store(connection, batch, self._services.now()))
        except Exception as error:
            outage = isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError | sa.exc.TimeoutError)
            if len(batch) > 1 and not outage:
                # One bad row, such as a post to a form just deleted, must not take the others with it.
                return [self._write([new])[0] for new in batch]
            cause = str(getattr(error, "orig", None) or type(error).__name__).partition("\n")[0]
            log.error("%d posts were not stored: %s", len(batch), cause, exc_info=not outage)
            return [None] * len(batch)


def _settle(future: asyncio.Future[Stored], result: Stored | None) -> None:
    if future.done():
        return
    if result is None:
        future.set_exception(NotStored())
    else:
        future.set_result(result)
