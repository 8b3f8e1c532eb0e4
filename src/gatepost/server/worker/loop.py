"""The delivery loop: lease what is due, send it, and only then record the result."""

import asyncio
import contextlib
import logging

from ..delivery.retries import DeliveryError, delay
from ..models.records import Delivery, millis
from ..models.states import DeliveryState
from ..services import Services
from ..store import outbox
from ..store.database import DatabaseError, give_way
from . import concurrency
from .attempt import DeliveryCancelled, DeliverySender

log = logging.getLogger("gatepost")

_POLL_SECONDS = 0.5
_DRAIN_SECONDS = 10

Result = tuple[Delivery, DeliveryState, str | None, int]


class Worker:
    """Sends due deliveries from the outbox. Several workers can share one database."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._sender = DeliverySender(services)
        self._sending: dict[Delivery, asyncio.Task[None]] = {}
        self._results: list[Result] = []
        self._renewed_at = 0
        self._woken = asyncio.Event()
        self._stopping = False
        self._failing = False

    async def run(self) -> None:
        """Until `stop`. Sends under way then get a while to finish; the rest wait in the outbox."""
        loop = asyncio.get_running_loop()

        def wake() -> None:
            if not self._woken.is_set():
                loop.call_soon_threadsafe(self._woken.set)

        self._services.wake = wake
        while not self._stopping:
            self._woken.clear()
            await self.step()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._woken.wait(), _POLL_SECONDS)
        self._services.wake = lambda: None
        await self.drain()
        await self._sender.close()

    def stop(self) -> None:
        self._stopping = True
        self._woken.set()

    async def step(self, *, claim: bool = True) -> None:
        """Record finished sends, renew the leases of running ones, and start what is due."""
        results, self._results = self._results, []
        try:
            claimed = await asyncio.to_thread(self._sync, results, list(self._sending), claim)
        except Exception as error:  # Whatever it was, the loop must outlive it.
            self._results += results
            if not self._failing:
                unexpected = not isinstance(error, DatabaseError)
                log.warning(
                    "The worker cannot use the outbox (%s).", type(error).__name__, exc_info=unexpected
                )
            self._failing = True
            await asyncio.sleep(_POLL_SECONDS)
            return
        self._failing = False
        for delivery in claimed:
            self._sending[delivery] = asyncio.create_task(self._attempt(delivery))

    async def drain(self) -> None:
        if running := list(self._sending.values()):
            _, late = await asyncio.wait(running, timeout=_DRAIN_SECONDS)
            for task in late:
                task.cancel()
            await asyncio.gather(*late, return_exceptions=True)
        await self.step(claim=False)

    def _sync(self, results: list[Result], sending: list[Delivery], claim: bool) -> list[Delivery]:
        db, now = self._services.db, self._services.now()
        with db.read() as connection:
            due = outbox.due_queues(connection, now) if claim else []
        sent = [delivery for delivery, state, _, _ in results if state == DeliveryState.SENT]
        shares = concurrency.share(
            # Without SMTP, mail is left untouched: it waits, and uses up none of its attempts.
            [queue for queue in due if self._sender.mailer or concurrency.is_webhook(queue)],
            [delivery.lane for delivery in sending],
            {delivery.lane for delivery in sent},
        )
        renew = sending and now - self._renewed_at > outbox.LEASE / 3
        if not (results or shares or renew):
            return []
        claimed: list[Delivery] = []
        # If a power cut undoes this, a message is sent once more, which at-least-once allows.
        with db.write(durable=False) as connection:
            give_way(connection)
            now = self._services.now()  # The wait for the lock must not come out of a lease.
            outbox.mark_sent(connection, [delivery.id for delivery in sent], now)
            for result in results:
                if result[1] != DeliveryState.SENT:
                    outbox.record_failure(connection, *result)
            if renew:
                outbox.renew(connection, sending, now)
            for queue, room in shares.items():
                claimed += outbox.claim(connection, queue, room, now)
        if renew:
            self._renewed_at = now
        ours = {delivery.id for delivery in sending}
        return [delivery for delivery in claimed if delivery.id not in ours]

    async def _attempt(self, delivery: Delivery) -> None:
        state, message, wait = DeliveryState.SENT, None, 0.0
        try:
            await self._sender.deliver(delivery)
        except DeliveryCancelled as cancelled:
            state, message = DeliveryState.CANCELLED, str(cancelled)
        except Exception as error:
            if not isinstance(error, DeliveryError):
                log.exception("Delivery %s failed unexpectedly.", delivery.id)
                error = DeliveryError(f"An internal error ({type(error).__name__}); see the server's log.")
            # What a remote server said may hold anything, and PostgreSQL takes no NUL.
            message = "".join(c if c.isprintable() else " " for c in str(error))
            seconds = delay(error, delivery.attempts)
            state, wait = (DeliveryState.DEAD, 0) if seconds is None else (DeliveryState.PENDING, seconds)
            log.warning("Delivery %s (%s) failed and is %s: %s", delivery.id, delivery.kind, state, message)
        finally:
            del self._sending[delivery]
        self._results.append((delivery, state, message, self._services.now() + millis(wait)))
        self._woken.set()
