"""Gate 2: fixed windows for each form and address."""

import math
from typing import NamedTuple

from ..questions import Count, GateCoroutine
from ..rates import Rate
from ..submission import Client, CompiledPolicy

SILENT_CAP = 10
"""How many silently refused posts are stored for each address and window."""


class Exceeded(NamedTuple):
    rate: Rate
    retry_after: int


def check(compiled: CompiledPolicy, client: Client) -> GateCoroutine[Exceeded | None]:
    """Count the post. One that a short window refuses does not use up a longer one."""
    if client.address is None or client.address in compiled.allowlist.networks:
        return None
    for rate in compiled.rates:
        count, left = yield Count(f"{client.key}:{rate.seconds}", rate.seconds)
        if count > rate.limit:
            return Exceeded(rate, max(1, math.ceil(left)))
    return None


def refund(compiled: CompiledPolicy, client: Client) -> GateCoroutine[None]:
    """Undo the count of a post, so that under `1/hour` its corrected version is not held."""
    if client.key:
        for rate in compiled.rates:
            yield Count(f"{client.key}:{rate.seconds}", rate.seconds, -1)


def within_silent_cap(
    compiled: CompiledPolicy, client: Client, exceeded: Exceeded | None
) -> GateCoroutine[bool]:
    if client.key is None:
        return True
    seconds = exceeded.retry_after if exceeded else compiled.rates[0].seconds if compiled.rates else 3600
    count, _ = yield Count(f"{client.key}:silent", seconds)
    return bool(count <= SILENT_CAP)
