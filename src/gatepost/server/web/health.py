"""`/healthz` and `/metrics`."""

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Route

from ..manage import access
from ..manage.monitoring import StoredMetrics, WriteProbe
from ..models.access import Permission
from ..services import Services
from .api.access import caller
from .visitors import Visitors


def routes(services: Services) -> list[BaseRoute]:
    stored, process = CollectorRegistry(), CollectorRegistry()
    stored.register(StoredMetrics(services))
    ProcessCollector(registry=process)
    probe, visitors = WriteProbe(services), Visitors(services)

    async def healthz(request: Request) -> Response:
        if await probe.passes():
            return JSONResponse({"ok": True, "status": "ok"})
        return JSONResponse({"ok": False, "status": "the database takes no writes"}, 503)

    def metrics(request: Request) -> Response:
        actor = caller(services, visitors, request)
        with access.acting_as(actor):
            access.authorize(services, Permission.READ, "/metrics", {})
            text = generate_latest(stored) + (generate_latest(process) if actor.admin else b"")
        return Response(text, media_type=CONTENT_TYPE_LATEST)

    return [Route("/healthz", healthz), Route("/metrics", metrics)]
