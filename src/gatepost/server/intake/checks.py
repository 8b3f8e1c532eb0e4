"""Judges and stores fields that another backend received. That backend delivers them, so we never do."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...engine import names, pipeline
from ...engine.addresses import Address, parse_address
from ...engine.passwords import is_password
from ...engine.submission import Client
from ...engine.verdict import Action, FieldError, Verdict
from ..models.form import Form
from ..models.states import Outcome
from ..services import Services
from .post import Check, Post
from .receive import Intake

_PAUSED = FieldError("INACTIVE", None, "This form is not taking messages right now.")


class Checked(NamedTuple):
    id: str | None
    """None if nothing was stored."""
    verdict: Verdict


async def check_fields(
    services: Services,
    intake: Intake,
    form: Form,
    key_id: str,
    fields: Mapping[str, Any],
    ip: str,
    headers: Mapping[str, str],
) -> Checked:
    """The verdict that `Guard.check` would give under the form's policy. Header names are in lower case."""
    # A retry is the calling backend's affair, and its visitor's key must not earn a refusal here.
    headers = {name: value for name, value in headers.items() if name != "idempotency-key"}
    client = Client(form.compiled, known_address(ip), headers, services.clock())
    if form.spec.paused:
        services.gate_log.record(form.id, "shape", Outcome.REFUSED, "form-not-live", client.address, headers)
        return Checked(None, Verdict(Action.REJECT, reason="form-not-live", errors=(_PAUSED,)))
    private = {name for name in fields if is_password(name) and name not in form.compiled.not_data}
    posted = names.gather((name, _without_passwords(v)) for name, v in fields.items() if name not in private)
    check = Check(key_id, unread=[name.removesuffix("[]") for name in private if fields[name]])
    return await judge(services, intake, Post(form, client, posted, (), True, check))


async def judge(services: Services, intake: Intake, post: Post) -> Checked:
    exceeded = await services.gate_runner.arun(pipeline.admit(post.form.compiled, post.submission.client))
    id, verdict = await intake.receive(post, exceeded)
    return Checked(id if verdict.action is not Action.REJECT and post.is_stored(verdict) else None, verdict)


def known_address(ip: str) -> Address | None:
    """None for text such as `unknown`, under which all visitors would otherwise share one rate limit."""
    address = parse_address(ip)
    return None if address.number is None else address


def _without_passwords(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_passwords(item) for name, item in value.items() if not is_password(name)}
    return [_without_passwords(item) for item in value] if isinstance(value, list) else value
