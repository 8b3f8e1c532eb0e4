"""The routes for monitoring: `/healthz`, `/metrics`, and the echo that the doctor calls."""

import hmac

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Route

from ..manage import access
from ..manage.doctor.address import ECHO_HEADER, ECHO_PATH, echo_token
from ..manage.monitoring import StoredMetrics, WriteProbe
from ..models.access import Permission
from ..runtime.proxies import CLIENT_HEADERS
from ..services import Services
from .api.access import authenticate
from .visitors import Visitors, arrival_of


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
        actor = authenticate(services, visitors, request)
        with access.acting_as(actor):
            access.authorize(services, Permission.READ, "/metrics", {})
            text = generate_latest(stored) + (generate_latest(process) if actor.admin else b"")
        return Response(text, media_type=CONTENT_TYPE_LATEST)

    return [Route("/healthz", healthz), Route("/metrics", metrics), _echo_route(services)]


def _echo_route(services: Services) -> Route:
    """Tells `gatepost doctor` how its request to the public URL arrived."""
    # Not every header: a proxy may add credentials of its own.
    wanted = {name.lower() for name in ("Host", services.settings.client_ip_header, *CLIENT_HEADERS)}

    async def echo(request: Request) -> Response:
        peer, headers = arrival_of(request.scope)
        if not hmac.compare_digest(headers.get(ECHO_HEADER, "").encode(), echo_token(services).encode()):
            raise HTTPException(404)
        shown = {name: value for name, value in headers.items() if name in wanted}
        return JSONResponse({"peer": peer, "headers": shown}, headers={"cache-control": "no-store"})

    return Route(ECHO_PATH, echo)
