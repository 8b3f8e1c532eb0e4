"""The API's route for a verdict on fields that another backend received."""

import asyncio
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, BeforeValidator, Field, ValidationError

from ....browser import contract
from ....engine.names import last_text
from ....engine.policy import Strict, explain
from ....engine.verdict import Action, Caution, FieldError
from ....i18n import languages
from ....replies import problems
from ...errors import Invalid
from ...intake.checks import check_fields
from ...intake.group_commit import NotStored
from ...manage import access
from ...models.access import Permission
from ...parsing.json_body import parse_json
from ...services import Services
from . import schemas
from .access import NamedForm, needs
from .schemas import Json

_ADMIN_TOKEN = "admin"
"""Stored in place of a key's id when the caller used the admin token, which has none."""
# PHP writes an empty map as `[]`.
_Object = Annotated[Json, BeforeValidator(lambda given: {} if given == [] else given)]


class Question(Strict):
    fields: _Object
    """All that was posted, with the trap, the token and the signals. A repeated field is a list."""
    ip: Any = None
    """The visitor's IP address. Any other value counts as unknown."""
    headers: _Object | None = None
    """The visitor's request headers, each a text or a list of texts. They are not stored."""


class Verdict(BaseModel):
    id: str | None = Field(description="Null if nothing was stored.")
    action: Action
    reason: str | None
    caution: Caution | None = Field(description="For `accept`: what the message may be all the same.")
    score: int
    content_score: float | None
    findings: list[schemas.Finding]
    challenge: Json | None = Field(default=None, description="For `challenge`: the task, as in a 428.")
    errors: list[FieldError] = Field(default=[], description="For `reject`.")
    retry_after: int | None = Field(default=None, description="For `reject`: seconds, at a rate limit.")


def add(api: APIRouter, services: Services) -> None:
    body = {"required": True, "content": {"application/json": {"schema": Question.model_json_schema()}}}

    @api.post(
        "/forms/{slug}/check",
        tags=["submissions"],
        response_model=Verdict,
        openapi_extra={"requestBody": body},
    )
    @needs(Permission.CHECK)
    async def check(request: Request, form: NamedForm) -> Response:
        """Run the form's gates. The submission is stored and can be labelled, but is never delivered."""
        asked = await asyncio.to_thread(_parse_question, services, await request.body())
        headers = {name.lower(): last_text(value) for name, value in (asked.headers or {}).items()}
        intake, key_id = request.app.state.intake, access.current().key_id or _ADMIN_TOKEN
        ip = asked.ip if isinstance(asked.ip, str) else ""
        try:
            id, verdict = await check_fields(services, intake, form, key_id, asked.fields, ip, headers)
        except NotStored:
            raise problems.unavailable() from None
        reply: Json = {
            "id": id,
            "action": verdict.action,
            "reason": verdict.reason,
            "caution": verdict.caution,
            "score": verdict.score,
            "content_score": verdict.content_score,
            "findings": [finding.as_dict() for finding in verdict.findings],
        }
        if verdict.challenge:
            language = languages.named(last_text(asked.fields.get("_language")), form.spec.language) or ""
            reply["challenge"] = contract.task(form.compiled, verdict.challenge, services.clock(), language)
        if verdict.action is Action.REJECT:
            reply |= {"errors": [asdict(one) for one in verdict.errors], "retry_after": verdict.retry_after}
        return JSONResponse(reply)


def _parse_question(services: Services, body: bytes) -> Question:
    """Parse the body like a form's JSON post, so that the same limits apply and all of it can be stored."""
    settings = services.settings
    if len(body) > settings.max_fields_bytes:
        raise problems.too_much_text(settings.max_fields_bytes)
    try:
        asked = Question.model_validate(parse_json(body, "", settings))
    except ValidationError as error:
        raise Invalid(explain(error, Question)) from None
    if len(asked.fields) > settings.max_fields:
        raise problems.too_many_fields(settings.max_fields)
    return asked
