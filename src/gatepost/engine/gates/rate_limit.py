"""Posts for each form and IP address, in fixed windows. They are counted before the body is read."""

import math
from typing import NamedTuple

from ..gate import Gate, Weight
from ..questions import Count, GateCoroutine
from ..rates import Rate
from ..submission import Client, CompiledPolicy

SILENT_CAP = 10
"""How many silently refused posts are stored for each address and window."""


class Exceeded(NamedTuple):
    rate: Rate
    retry_after: int


def count_post(compiled: CompiledPolicy, client: Client) -> GateCoroutine[Exceeded | None]:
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
    """Count a silently refused post. False once the address has had `SILENT_CAP` of them stored."""
    if client.key is None:
        return True
    seconds = exceeded.retry_after if exceeded else compiled.rates[0].seconds if compiled.rates else 3600
    count, _ = yield Count(f"{client.key}:silent", seconds)
    return bool(count <= SILENT_CAP)


GATE = Gate(
    "rate-limit",
    None,
    {
        "rate-limit": Weight(
            70,
            "convicts",
            "The address posted more often than the limit.",
            despite_allowlist=True,
            refusal="rate-limited",
        ),
        "counters-down": Weight(0, "adds", "The shared counters were down; local ones stood in."),
    },
    is_on=lambda policy: policy.rate_limit.strip() not in ("", "off"),
    title="Rate limit",
    phrase="the rate limit",
    held_because="The sender went over the rate limit, and was not told.",
)
