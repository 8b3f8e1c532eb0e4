"""`/healthz` and `/metrics`."""

import asyncio
import contextlib
from collections.abc import Iterator

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Route

from ..models.states import Outcome
from ..services import Services
from ..store import checkpoints, daily_counts, outbox
from ..store.database import DatabaseError
from .api.access import require_key

_PROBE_SECONDS = 5


def routes(services: Services) -> list[BaseRoute]:
    registry = CollectorRegistry()
    registry.register(_Stored(services))
    ProcessCollector(registry=registry)

    probe = _Probe(services)

    async def healthz(request: Request) -> Response:
        if await probe.passes():
            return JSONResponse({"ok": True, "status": "ok"})
        return JSONResponse({"ok": False, "status": "the database takes no writes"}, 503)

    def metrics(request: Request) -> Response:
        require_key(services, request)
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    return [Route("/healthz", healthz), Route("/metrics", metrics)]


class _Probe:
    """It writes, since a full disk or a read-only replica can still be read. Callers share one attempt."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._attempt: asyncio.Task[bool] | None = None

    async def passes(self) -> bool:
        if self._attempt is None or self._attempt.done():
            self._attempt = asyncio.create_task(asyncio.to_thread(self._write))
        done, _ = await asyncio.wait([self._attempt], timeout=_PROBE_SECONDS)
        return any(attempt.result() for attempt in done)

    def _write(self) -> bool:
        try:
            with self._services.db.write(durable=False) as connection:
                checkpoints.change(connection, "health", self._services.now())
        except DatabaseError:
            return False
        return True


class _Stored(Collector):
    """Counts come from the database, so any process answers for all of them, and restarts lose none."""

    def __init__(self, services: Services) -> None:
        self._services = services

    def collect(self) -> Iterator[Metric]:
        services = self._services
        with contextlib.suppress(DatabaseError):
            services.log.flush()
        posts = CounterMetricFamily(
            "gatepost_submissions", "Posts, by what became of them.", labels=["form", "outcome", "reason"]
        )
        outages = CounterMetricFamily(
            "gatepost_dependency_failures",
            "Posts that met a dependency which was down.",
            labels=["dependency"],
        )
        backlog = GaugeMetricFamily(
            "gatepost_deliveries", "Deliveries that have not arrived.", labels=["state"]
        )
        with services.db.read() as connection:
            for form_id, outcome, reason, count in daily_counts.arrived(connection):
                form = services.forms.by_id(form_id)
                if outcome == Outcome.OUTAGE:
                    outages.add_metric([reason], float(count))
                elif form or not form_id:
                    posts.add_metric([form.spec.slug if form else "", outcome, reason], float(count))
            for state, count in outbox.backlog(connection).items():
                backlog.add_metric([state], count)
        yield from (posts, outages, backlog)
