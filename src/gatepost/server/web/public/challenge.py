"""Asks a sender to pass a challenge, and takes the challenge page's answer."""

import asyncio
from html import escape
from typing import Any

from ....browser import contract, markup, tickets
from ....engine import names
from ....engine.questions import Count, GateCoroutine, Peek
from ....engine.scoring import found
from ....engine.submission import Client, Submission
from ....engine.verdict import Challenge, Finding
from ....i18n import languages, texts
from ....replies.problems import Problem, challenge_keys, challenge_required
from ....replies.reply import Reply
from ...intake.post import Post
from ...manage.inbox import submissions
from ...models.form import Form
from ...services import Services
from . import replies
from .replies import AsgiReply, ReplyFormat

PATH = "/challenge"
_HELD = "_gatepost_held"
"""The form's id, the submission's id and the next address. The ticket is signed over them."""


def can_answer(reply_format: ReplyFormat, headers: dict[str, str], posted: dict[str, Any]) -> bool:
    return reply_format.navigation or names.SIGNALS_HEADER in headers or names.SIGNALS in posted


def ask(
    services: Services,
    reply_format: ReplyFormat,
    post: Post,
    id: str,
    challenge: Challenge,
    next: str,
    language: str,
) -> AsgiReply:
    """`id` is the held submission, and `next` is where its sender goes once it is released."""
    form, now, root = post.form, services.clock(), reply_format.root
    if reply_format.navigation:
        page = _page(form, f"{form.id} {id} {next}", challenge, now, root, language, again=False)
        return AsgiReply(page.status, [(n.encode(), v.encode()) for n, v in page.headers.items()], page.body)
    task = contract.task(form.compiled, challenge, now, language)
    return replies.failure(reply_format, challenge_required(), {}, language, **challenge_keys(task, language))


def form_of(services: Services, posted: dict[str, Any]) -> Form:
    id = names.last_text(posted.get(_HELD)).partition(" ")[0]
    if form := id.isdecimal() and len(id) < 20 and services.forms.by_id(int(id)):
        return form
    raise _unknown()


async def answer(
    services: Services, form: Form, client: Client, posted: dict[str, Any], language: str
) -> Reply:
    """Take a page's answer. The reply never depends on where the submission is held."""
    sent = Submission(form.compiled, client, posted)
    held = sent.control(_HELD)
    challenge = tickets.challenge_of(form.compiled, held, sent.control(tickets.TICKET))
    if challenge is None:
        raise _unknown()
    _, id, next = held.split(" ", 2)
    finding = await services.gate_runner.arun(_redeem(form, id, held, sent))
    if finding is None:
        return _page(form, held, challenge, client.now, services.root_path, language, again=True)
    if not await asyncio.to_thread(submissions.pass_challenge, services, form, id, finding):
        raise _unknown()
    return Reply(303, {"location": next}, b"")


def _redeem(form: Form, id: str, held: str, sent: Submission) -> GateCoroutine[Finding | None]:
    """Check the answer. A proof works only once, so remember a pass in case the browser resends it."""
    key = f"{form.compiled.scope}:passed:{id}"
    if (yield Peek([key]))[0]:
        return found("captcha-passed")
    if finding := (yield from tickets.redeem(form.compiled, held, sent)):
        yield Count(key, tickets.SECONDS)
    return finding


def _page(
    form: Form, held: str, challenge: Challenge, now: float, root: str, language: str, *, again: bool
) -> Reply:
    button = markup.send_button(language)
    question = markup.question(
        form.compiled, held, challenge, now, root, language, again=again, button=button
    )
    inside = f"{markup.hidden([(_HELD, held), (languages.FIELD, language)])}{question}"
    element = f'<form method="post" action="{escape(root)}{PATH}">{inside}</form>'
    return markup.challenge_page(form.compiled, challenge, root, element, language)


def _unknown() -> Problem:
    return Problem(403, "captcha-failed", texts.CHECK_CLOSED)
