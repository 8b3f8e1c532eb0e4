"""Turns exceptions into RFC 9457 problem documents, for every route except the submit path."""

import json
import logging
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from ...replies.problems import MEDIA_TYPE, Problem
from ..errors import DatabaseError, OwnerError

log = logging.getLogger("gatepost")


def respond(problem: Problem, headers: dict[str, str] | None = None) -> Response:
    headers = dict(headers or {})
    if problem.status == 401:
        headers["www-authenticate"] = "Bearer"
    if problem.retry_after:
        headers["retry-after"] = str(problem.retry_after)
    return Response(json.dumps(problem.document()), problem.status, headers, MEDIA_TYPE)


def as_problem(error: Exception) -> Problem:
    if isinstance(error, Problem):
        return error
    if isinstance(error, OwnerError):
        return Problem(error.status, error.slug, str(error))
    if isinstance(error, HTTPException):
        slug = {404: "not-found", 405: "method-not-allowed"}.get(error.status_code, "bad-request")
        return Problem(error.status_code, slug, error.detail)
    if isinstance(error, ClientDisconnect):
        return Problem(400, "bad-request", "The request was cut short.")
    log.error("A request failed: %s", str(error).partition("\n")[0])
    return Problem(
        503, "unavailable", "The database or the file store is down. Try again shortly.", retry_after=5
    )


def _handle(request: Request, error: Exception) -> Response:
    return respond(as_problem(error), getattr(error, "headers", None))


HANDLERS: dict[Any, Any] = dict.fromkeys(
    (Problem, OwnerError, HTTPException, ClientDisconnect, DatabaseError, OSError), _handle
)
