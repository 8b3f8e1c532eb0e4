"""The database's part of `/healthz` and `/metrics`: a write probe and a Prometheus collector."""

import asyncio
import contextlib
from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ..errors import DatabaseError
from ..models.access import Permission
from ..models.states import Outcome
from ..runtime.gate_log import NO_FORM
from ..services import Services
from ..store import checkpoints
from ..store.forms import daily_counts
from ..store.outbox import outbox
from ..store.submissions import across_forms
from . import access

_PROBE_SECONDS = 5


class WriteProbe:
    """Tries a write, since a full disk or a read-only replica still answers reads.

    Concurrent callers share one attempt.
    """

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


class StoredMetrics(Collector):
    """Counts come from the database, so any process answers for all of them, and restarts lose none.

    A workspace's key gets only the counts of its own forms.
    """

    def __init__(self, services: Services) -> None:
        self._services = services

    def collect(self) -> Iterator[Metric]:
        services, whole_server = self._services, access.current().admin
        with contextlib.suppress(DatabaseError):
            services.gate_log.flush()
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
        early = CounterMetricFamily(
            "gatepost_deleted_early",
            "Held submissions and files that were not kept for their retention.",
            labels=["form", "kind"],
        )
        places = GaugeMetricFamily(
            "gatepost_form_info", "Each form's workspace.", labels=["form", "workspace"]
        )
        slugs = {NO_FORM: ""} if whole_server else {}
        for form in access.forms_with(services, Permission.READ):
            slugs[form.id] = form.spec.slug
            places.add_metric([form.spec.slug, form.spec.workspace], 1)
        with services.db.read() as connection:
            for form_id, outcome, reason, count in daily_counts.arrived(connection):
                if outcome == Outcome.OUTAGE:
                    if whole_server:
                        outages.add_metric([reason], float(count))
                elif outcome == Outcome.DELETED_EARLY and form_id in slugs:
                    early.add_metric([slugs[form_id], reason], float(count))
                elif form_id in slugs:
                    posts.add_metric([slugs[form_id], outcome, reason], float(count))
            waiting = outbox.backlog(connection) if whole_server else across_forms.backlog(connection, slugs)
            for state, count in waiting.items():
                backlog.add_metric([state], count)
        yield from (posts, outages, backlog, early, places)
