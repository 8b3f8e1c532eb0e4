"""Authenticates the API's callers by their key, and checks each route's permission with `manage.access`."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Annotated, Any, TypeVar

from fastapi import Depends
from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.responses import Response

from ....replies.problems import Problem
from ...manage import access
from ...manage.accounts import keys
from ...models.access import Actor, Permission
from ...models.form import Form
from ...services import Services
from ..visitors import Visitors, headers_of

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])


def authenticate(services: Services, visitors: Visitors, request: Request) -> Actor:
    scheme, _, key = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        network = visitors.address(request.scope, headers_of(request.scope)).coarse
        if actor := keys.actor_of(services, key.strip(), network):
            return actor
    detail = "Send a key as `Authorization: Bearer <key>`. `gatepost keys create` makes one."
    raise Problem(401, "unauthorized", detail)


def needs(permission: Permission) -> Callable[[Endpoint], Endpoint]:
    """Declare the permission that a route needs on the object in its path. Without it, nobody may use it."""

    def declare(endpoint: Endpoint) -> Endpoint:
        endpoint.__dict__["permission"] = permission
        return endpoint

    return declare


class GuardedRoute(APIRoute):
    """Authorises a request before its parameters and body are looked at."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler, permission = super().get_route_handler(), getattr(self.endpoint, "permission", None)

        async def guarded(request: Request) -> Response:
            request.state.subject = await asyncio.to_thread(
                access.authorize, request.app.state.services, permission, self.path, request.path_params
            )
            return await handler(request)

        return guarded


async def _form(request: Request, slug: str) -> Form:
    form: Form = request.state.subject.form
    return form


async def _base_url(request: Request) -> str:
    visitors: Visitors = request.app.state.visitors
    return visitors.base_url(request.scope, request.headers)


NamedForm = Annotated[Form, Depends(_form)]
"""A FastAPI parameter for the form in `/forms/{slug}`, once the caller has been authorised on it."""
BaseUrl = Annotated[str, Depends(_base_url)]
