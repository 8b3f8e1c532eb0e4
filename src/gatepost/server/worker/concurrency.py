"""Limits concurrent sends for each destination's queue, so that a slow one does not hold up others."""

import asyncio
import random
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from .jobs import Destination

_PER_QUEUE = 4
_PER_PROVEN_QUEUE = 16
"""The limit for a webhook that has accepted a delivery in the last second or two."""
_MAX_MAILS = 16
"""Every recipient is a queue, but they share one SMTP server."""
_MAX_WEBHOOKS = 256
_AHEAD_PER_QUEUE, _AHEAD_IN_ALL = 128, 1024
"""The most deliveries that are leased ahead, before there is a free slot to send them."""


class Slots:
    """Limits concurrent sends to one destination. Once it is `closed`, waiting ones return to the outbox."""

    def __init__(self, destination: Destination) -> None:
        self.turn = asyncio.Semaphore(destination.initial_concurrency)
        self.users = 0
        self.closed = False
        self._held_back = destination.concurrency - destination.initial_concurrency

    def widen(self) -> None:
        """Go from the initial concurrency to the full one, once a send has finished."""
        while self._held_back:
            self._held_back -= 1
            self.turn.release()


def webhook_destination(name: str, concurrency: int) -> Destination:
    return Destination(name, min(concurrency, _PER_QUEUE), min(concurrency, _PER_PROVEN_QUEUE))


def is_webhook(queue: str) -> bool:
    return queue.startswith("webhook:")


def share(due: Sequence[str], sending: Sequence[str], proven: Collection[str]) -> dict[str, int]:
    """How many more sends each of the `due` queues may start. `sending` has a queue for each running send."""
    busy, used = Counter(sending), Counter(map(is_webhook, sending))
    shares = {}
    # The least busy queues go first. Ties are broken at random, so that none is always last.
    for queue in sorted(due, key=lambda queue: (busy[queue], random.random())):
        webhook = is_webhook(queue)
        most = _MAX_WEBHOOKS if webhook else _MAX_MAILS
        concurrency = _PER_PROVEN_QUEUE if webhook and queue in proven else _PER_QUEUE
        # Half of all slots are reserved for queues that have no send running.
        first = not busy[queue] and used[webhook] < most
        if (room := max(int(first), min(concurrency - busy[queue], most // 2 - used[webhook]))) > 0:
            shares[queue] = room
            used[webhook] += room
    return shares


def leases(due: Sequence[str], held: Mapping[str, int], sent_lately: Mapping[str, int]) -> dict[str, int]:
    """How many deliveries to lease from each queue: its `share`, or more for a fast webhook.

    Lease-ahead: a webhook may hold twice what it sent in the last second, so that it needs fewer
    transactions. That saves 12% of the processor time of a post that is stored and delivered under load.
    """
    sending = [queue for queue, count in held.items() for _ in range(min(count, _PER_PROVEN_QUEUE))]
    shares, spare = share(due, sending, sent_lately), _AHEAD_IN_ALL - sum(held.values())
    for queue in due:
        wanted = min(2 * sent_lately.get(queue, 0), _AHEAD_PER_QUEUE)
        room = min(wanted - held.get(queue, 0), spare)
        if is_webhook(queue) and wanted > _PER_PROVEN_QUEUE and room > shares.get(queue, 0):
            shares[queue] = room
            spare -= room
    return shares
