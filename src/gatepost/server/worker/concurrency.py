"""Limits concurrent sends for each destination's queue, so that a slow one does not hold up others."""

import random
from collections import Counter
from collections.abc import Collection, Sequence

_PER_QUEUE = 4
_PER_PROVEN_QUEUE = 16
"""For a webhook that has just taken a delivery."""
_MAX_MAILS = 16
"""Every recipient is a queue, but they share one SMTP server."""
_MAX_WEBHOOKS = 256


def is_webhook(queue: str) -> bool:
    return queue.startswith("webhook:")


def share(due: Sequence[str], sending: Sequence[str], proven: Collection[str]) -> dict[str, int]:
    """How many more sends each of the `due` queues may start. `sending` has a queue for each running send."""
    busy, used = Counter(sending), Counter(map(is_webhook, sending))
    shares = {}
    # Idle queues first, and among them by lot, so that none is always last.
    for queue in sorted(due, key=lambda queue: (busy[queue], random.random())):
        webhook = is_webhook(queue)
        most = _MAX_WEBHOOKS if webhook else _MAX_MAILS
        width = _PER_PROVEN_QUEUE if webhook and queue in proven else _PER_QUEUE
        # Half of all places are kept for queues that have no send running.
        first = not busy[queue] and used[webhook] < most
        if (room := max(int(first), min(width - busy[queue], most // 2 - used[webhook]))) > 0:
            shares[queue] = room
            used[webhook] += room
    return shares
