"""The delivery loop: lease what is due, send it, and only then record the result."""

import asyncio
import contextlib
import logging
import time

from ..delivery.retries import DeliveryCancelled, DeliveryError
from ..errors import DatabaseError
from ..manage.delivery.deliveries import retry_mail_now
from ..models.states import DeliveryState
from ..services import Services
from .attempt import DeliverySender
from .concurrency import Slots
from .jobs import Job, Result
from .leasing import Batch, Leaser
from .pausing import FailureClassifier

log = logging.getLogger("gatepost")

_POLL_SECONDS = 0.5
_DRAIN_SECONDS = 10
_GATHER_SECONDS = 0.03
"""How long a result waits for others, so that they are recorded together."""
_FRESH_SECONDS = 2
"""After a longer wait a submission is loaded again, since it may have been deleted or marked as spam."""


class Worker:
    """Sends due deliveries from the outbox. Several workers can share one database."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._sender = DeliverySender(services)
        self._leaser = Leaser(services)
        self._failures = FailureClassifier()
        self._held: dict[str, tuple[Job, asyncio.Task[None]]] = {}
        self._slots: dict[str, Slots] = {}
        self._backlogged: set[str] = set()
        self._results: list[Result] = []
        self._woken = asyncio.Event()
        self._gathering: asyncio.TimerHandle | None = None
        self._stopping = False
        self._failing = False

    async def run(self) -> None:
        """Deliver until `stop` is called. Running sends then get 10 s to finish; the rest stay queued."""
        loop = asyncio.get_running_loop()

        def wake() -> None:
            if not self._woken.is_set():
                loop.call_soon_threadsafe(self._woken.set)

        self._services.wake = wake
        # Whoever restarts the server may just have fixed the mail account.
        with contextlib.suppress(DatabaseError):
            await asyncio.to_thread(retry_mail_now, self._services)
        while not self._stopping:
            self._woken.clear()
            await self.step()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_POLL_SECONDS):
                    await self._woken.wait()
        self._services.wake = lambda: None
        await self.drain()
        await self.close()

    def stop(self) -> None:
        self._stopping = True
        self._woken.set()

    async def close(self) -> None:
        await self._sender.close()

    async def step(self, *, claim: bool = True) -> int:
        """Record finished sends, renew running ones' leases, and start what is due. Returns how many."""
        if self._gathering:
            self._gathering.cancel()
        results, self._results, self._gathering = self._results, [], None
        try:
            held = [job for job, _ in self._held.values()]
            batch = await asyncio.to_thread(self._record_and_lease, results, held, claim)
        except Exception as error:  # No error may end the loop.
            self._results += results
            if not self._failing:
                unexpected = not isinstance(error, DatabaseError)
                cause = str(getattr(error, "orig", None) or error).partition("\n")[0]
                log.warning("The worker cannot use the outbox: %s", cause, exc_info=unexpected)
            self._failing = True
            await asyncio.sleep(_POLL_SECONDS)
            return 0
        self._failing = False
        self._backlogged = batch.backlogged
        # Block the destination in memory until its pause is saved.
        unrecorded = {result.job.destination.name for result in self._results if result.pause}
        self._slots = {
            name: slots
            for name, slots in self._slots.items()
            if name in unrecorded or (slots.users and not slots.closed)
        }
        for job in batch.jobs:
            if (slots := self._slots.get(job.destination.name)) is None:
                slots = self._slots[job.destination.name] = Slots(job.destination)
            slots.users += 1
            self._held[job.delivery.id] = job, asyncio.create_task(self._run_job(job, slots))
        return len(batch.jobs)

    async def drain(self) -> None:
        if running := [task for _, task in self._held.values()]:
            _, late = await asyncio.wait(running, timeout=_DRAIN_SECONDS)
            for task in late:
                task.cancel()
            await asyncio.gather(*late, return_exceptions=True)
        await self.step(claim=False)

    def _record_and_lease(self, results: list[Result], held: list[Job], claim: bool) -> Batch:
        self._sender.warm()
        return self._leaser.record_and_lease(results, held, claim, self._failures.last_refused)

    async def _run_job(self, job: Job, slots: Slots) -> None:
        delivery, leased_at = job.delivery, time.monotonic()
        try:
            async with slots.turn:
                if slots.closed or self._stopping:
                    result = Result(
                        job, DeliveryState.PENDING, delivery.error, delivery.created_at, counts=False
                    )
                else:
                    result = await self._attempt(job, fresh=time.monotonic() - leased_at < _FRESH_SECONDS)
                if result.pause:
                    slots.closed = True
                elif result.state != DeliveryState.CANCELLED:
                    slots.widen()
        finally:
            slots.users -= 1
            del self._held[delivery.id]
        self._results.append(result)
        if result.pause or (not slots.users and delivery.lane in self._backlogged):
            self._woken.set()
        elif self._gathering is None:
            self._gathering = asyncio.get_running_loop().call_later(_GATHER_SECONDS, self._woken.set)

    async def _attempt(self, job: Job, *, fresh: bool) -> Result:
        try:
            await self._sender.deliver(job.delivery, job.submission if fresh else None)
        except DeliveryCancelled as cancelled:
            return Result(job, DeliveryState.CANCELLED, str(cancelled), self._services.now())
        except DeliveryError as error:
            return self._failures.failed(job, error, self._services.now())
        except Exception as error:
            log.exception("Delivery %s failed unexpectedly.", job.delivery.id)
            internal = DeliveryError(f"An internal error ({type(error).__name__}); see the server's log.")
            return self._failures.failed(job, internal, self._services.now())
        return self._failures.sent(job, self._services.now())
