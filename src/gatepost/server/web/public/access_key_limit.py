"""A rate limit for the routes that name their form by `access_key`. It refuses large bodies unread."""

import math

from ....engine.addresses import Address
from ....engine.questions import Count, GateCoroutine, Peek
from ....engine.rates import parse_rates
from ....replies import problems
from ...services import Services

_REMEMBER_SECONDS = 60


class AccessKeyRouteLimit:
    """Limits only large posts. A small one is read and meets its own form's limit, so forms stay apart."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._rates = parse_rates(services.settings.unnamed_rate_limit)

    async def admit(self, address: Address, *, small: bool) -> None:
        if not small and (wait := await self._services.gate_runner.arun(self._count(address))):
            raise problems.rate_limited(math.ceil(wait))

    async def refused(self, address: Address, seconds: int) -> None:
        """Record that a form refused this IP address. Its large posts are then refused for up to a minute."""

        def note() -> GateCoroutine[None]:
            yield Count(f"{self._key(address)}:refused", min(seconds, _REMEMBER_SECONDS))

        await self._services.gate_runner.arun(note())

    def _count(self, address: Address) -> GateCoroutine[float]:
        key = self._key(address)
        (refused,) = yield Peek([f"{key}:refused"])
        if refused:
            return _REMEMBER_SECONDS
        for rate in self._rates:
            count, left = yield Count(f"{key}:{rate.seconds}", rate.seconds)
            if count > rate.limit:
                return float(max(left, 1))
        return 0

    def _key(self, address: Address) -> str:
        return f"unnamed:{self._services.keys.hash(address.sender)}"
