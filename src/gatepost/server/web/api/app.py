"""Builds the API's FastAPI application: its routes, the key check, errors and the OpenAPI document."""

import asyncio
import json
from functools import cache
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ....replies import problems
from ....replies.reply import is_navigation
from ...intake.receive import Intake
from ...manage.access import acting_as
from ...services import Services
from ...settings import MB
from .. import failures
from ..visitors import Visitors
from . import check_routes, form_routes, key_routes, submission_routes, workspace_routes
from .access import GuardedRoute, authenticate
from .openapi import completed

PREFIX = "/api/v1"


def router(services: Services) -> APIRouter:
    """All the routes. Each only translates between HTTP and a call into `manage`."""
    api = APIRouter(prefix=PREFIX, route_class=GuardedRoute)
    for subject in (form_routes, submission_routes, check_routes, workspace_routes, key_routes):
        subject.add(api, services)
    return api


def create(services: Services, intake: Intake) -> ASGIApp:
    """Build the ASGI application to mount at `PREFIX`."""
    api = FastAPI(
        title="Gatepost",
        version=version("gatepost"),
        openapi_url=None,
        routes=router(services).routes,
        servers=[{"url": services.root_path}] if services.root_path else None,
        redirect_slashes=not services.root_path,
        exception_handlers={**failures.HANDLERS, RequestValidationError: _invalid},
    )
    api.state.services = services
    api.state.intake = intake
    api.state.visitors = visitors = Visitors(services)

    @cache
    def document() -> str:
        """Built on first use, since it takes longer than the rest of the API and is seldom requested."""
        return json.dumps(completed(api.openapi()))

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        """Check the key before routing, so that no route is left open and no anonymous body is read."""
        request = Request(scope, receive)
        path = scope["path"].removeprefix(PREFIX)
        if path == "/openapi.json":
            return await Response(document(), media_type="application/json")(scope, receive, send)
        if (
            path.startswith("/files/")
            and is_navigation(request.headers)
            and "authorization" not in request.headers
        ):
            # A link in a mail, opened by an owner who has a console session and no key at hand.
            return await RedirectResponse(f"{services.root_path}/console{path}", 303)(scope, receive, send)
        actor = await asyncio.to_thread(authenticate, services, visitors, request)
        body = await _body(request)

        async def replay() -> Message:
            nonlocal body
            if body is None:
                return await receive()
            message, body = {"type": "http.request", "body": body}, None
            return message

        # `curl -d` labels JSON as a form, and nothing else is ever sent here.
        headers = [pair for pair in scope["headers"] if pair[0] != b"content-type"]
        inner = {**scope, "root_path": "", "headers": [*headers, (b"content-type", b"application/json")]}
        with acting_as(actor):
            return await api(inner, replay, send)

    return guarded


async def _body(request: Request) -> bytes | None:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > MB:
            raise problems.too_large("The body is larger than 1 MB.")
    return body


async def _invalid(request: Request, error: Any) -> Response:
    faults = [
        "The body must be a JSON object."
        if fault["type"] == "json_invalid" or len(fault["loc"]) < 2
        else f"{'.'.join(map(str, fault['loc'][1:]))}: {fault['msg']}"
        for fault in error.errors()
    ]
    return failures.respond(problems.Problem(422, "invalid", "; ".join(faults)))
