"""Tells `gatepost doctor` how its request to the public address arrived."""

import hmac

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Route

from ..manage.doctor.address import ECHO_HEADER, ECHO_PATH, echo_token
from ..runtime.proxies import CLIENT_HEADERS
from ..services import Services
from .visitors import arrival_of


def routes(services: Services) -> list[BaseRoute]:
    # Not every header: a proxy may add credentials of its own.
    wanted = {name.lower() for name in ("Host", services.settings.client_ip_header, *CLIENT_HEADERS)}

    async def echo(request: Request) -> Response:
        peer, headers = arrival_of(request.scope)
        if not hmac.compare_digest(headers.get(ECHO_HEADER, "").encode(), echo_token(services).encode()):
            raise HTTPException(404)
        shown = {name: value for name, value in headers.items() if name in wanted}
        return JSONResponse({"peer": peer, "headers": shown}, headers={"cache-control": "no-store"})

    return [Route(ECHO_PATH, echo)]
