"""One protected form, independent of any framework: its markup, verdicts and replies."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from html import escape
from typing import Any, NamedTuple, TypeVar

from ..browser import contract, markup, tickets
from ..engine import names, pipeline
from ..engine.questions import Claim, Count, GateCoroutine, Peek
from ..engine.submission import Submission
from ..engine.verdict import Action, Challenge, Finding, Verdict
from ..guard import Guard, is_given, is_upload
from ..i18n import languages, texts
from ..i18n.translation import Text
from ..replies import problems
from ..replies.reply import Reply, as_json, is_navigation

log = logging.getLogger("gatepost")
T = TypeVar("T")
_SINGLE_USE_FIELDS = frozenset(tickets.FIELDS).union(*names.CAPTCHA_TOKENS.values())


@dataclass(frozen=True, slots=True)
class RequestData:
    """The parts of a request that the gates read. `base` is the path under which the script is served."""

    ip: str | None
    headers: Mapping[str, str]
    base: str
    pairs: Iterable[tuple[str, Any]] = ()
    is_form: bool = True

    def items(self) -> Iterable[tuple[str, Any]]:
        return self.pairs


class CheckResult(NamedTuple):
    """A verdict, with the request and the submission that it is about."""

    verdict: Verdict
    request_data: RequestData
    submission: Submission
    again: bool
    """Whether this post answers a challenge, so that its submission has been held already."""

    @property
    def passes(self) -> bool:
        """Whether the view should run. An empty form passes, so that the view can show its own error."""
        errors = [error.code for error in self.verdict.errors]
        return self.verdict.action is Action.ACCEPT or (errors == ["EMPTY"] and self.request_data.is_form)

    @property
    def newly_held(self) -> bool:
        held = self.verdict.action in (Action.SPAM, Action.CHALLENGE)
        return held and self.verdict.keep and not self.again


class ProtectedForm(Guard):
    """A `Guard` that also renders the form's hidden fields, its challenge page and its error replies."""

    def __init__(self, secret: str | bytes, *, language: str = languages.AUTO, **options: Any) -> None:
        super().__init__(secret, **options)
        try:
            self._language = languages.setting(language)
        except ValueError as error:
            raise ValueError(f"language: {error}") from None
        self._compiled.not_data |= set(tickets.FIELDS)

    @property
    def controls(self) -> frozenset[str]:
        """The names of the traps, tokens and signals."""
        return self._compiled.not_data

    def run(self, coroutine: GateCoroutine[T]) -> T:
        return self._gate_runner.run(coroutine)

    async def arun(self, coroutine: GateCoroutine[T]) -> T:
        return await self._gate_runner.arun(coroutine)

    def fields(self, base: str, after: str = "") -> str:
        """The trap, the token and the script. `after` is the token of the post that is being answered."""
        trap, token = (
            contract.trap_name(self._compiled),
            contract.time_token(self._compiled, self._clock(), after),
        )
        return (
            f'{markup.trap(trap) if trap else ""}<input type="hidden" name="{names.TIME_TOKEN}" '
            f'value="{token}" data-gatepost="{escape(base)}/token" data-form="{self._compiled.scope}">'
            f'<script src="{escape(base)}/embed.js" defer></script>'
        )

    def named_language(self, result: CheckResult) -> str:
        """The language that the post or this form names, or ""."""
        return languages.named(result.submission.posted.get(languages.FIELD), self._language)

    def token_reply(self, after: str, asked: str) -> Reply:
        language = languages.named(asked, self._language)
        return as_json(contract.token_document(self._compiled, self._clock(), after, language))

    def next_puzzle(self, request_data: RequestData) -> GateCoroutine[Reply]:
        return as_json(
            (yield from contract.puzzle(self._compiled, self._client(request_data.ip, request_data.headers)))
        )

    def check_request(self, request_data: RequestData) -> GateCoroutine[CheckResult]:
        compiled = self._compiled
        submission = self._submission(request_data, self._client(request_data.ip, request_data.headers))
        ticket = submission.control(tickets.TICKET)
        subject, was_spam = self._ticket_subject(submission, ticket) if ticket else (None, False)
        passed = (yield from self._redeem(submission, subject, ticket)) if subject else None
        if passed is None:
            verdict = yield from pipeline.check(compiled, submission, conceal=True)
        else:
            # The post that was challenged has been counted toward the rate limit.
            verdict = yield from pipeline.judge(compiled, submission, None, passed, conceal=True)
        if was_spam and verdict.action in (Action.ACCEPT, Action.CHALLENGE):
            verdict = replace(verdict, action=Action.SPAM, reason="score")
        if not verdict.keep:
            log.warning("A post was dropped (%s): its address is past the silent cap.", verdict.reason)
        again = bool(subject) or (yield from self._follows_challenge(submission, verdict))
        return CheckResult(verdict, request_data, submission, again)

    def _ticket_subject(self, submission: Submission, ticket: str) -> tuple[str | None, bool]:
        """If the ticket was issued for this submission, its subject and whether it was spam."""
        subjects = ((self._subject(submission, spam=spam), spam) for spam in (False, True))
        issued = [one for one in subjects if tickets.challenge_of(self._compiled, one[0], ticket)]
        return issued[0] if issued else (None, False)

    def _follows_challenge(self, submission: Submission, verdict: Verdict) -> GateCoroutine[bool]:
        """Whether a script is resending a challenged post, which `on_held` has already seen."""
        solved = any(finding.id == "captcha-passed" for finding in verdict.findings)
        if not (verdict.challenge or solved):
            return False
        key = f"{submission.client.key}:asked:{self._subject(submission)}"
        if verdict.challenge:
            yield Count(key, tickets.SECONDS)
            return False
        return bool((yield Peek([key]))[0])

    def question(self, result: CheckResult, challenge: Challenge, language: str, button: str = "") -> str:
        subject = self._subject(result.submission, spam=result.verdict.action is Action.SPAM)
        base = result.request_data.base
        now, wait = self._clock(), bool(result.submission.files)
        return markup.question(
            self._compiled,
            subject,
            challenge,
            now,
            base,
            language,
            again=result.again,
            button=button,
            wait=wait,
        )

    def reply(self, result: CheckResult) -> Reply | None:
        """The reply to a post that does not pass, or None where it is the view's ordinary success."""
        verdict, request_data, submission, _ = result
        navigation = is_navigation(request_data.headers)
        language = languages.for_reply(self.named_language(result), request_data.headers, page=navigation)
        if verdict.action is Action.REJECT:
            return _refusal(verdict, request_data.base, navigation, language)
        if verdict.challenge and navigation and request_data.is_form:
            return self._challenge_page(result, verdict.challenge, language)
        if verdict.challenge and (
            names.SIGNALS_HEADER in request_data.headers or names.SIGNALS in submission.posted
        ):
            task = contract.task(self._compiled, verdict.challenge, self._clock(), language)
            return _as_json(
                problems.challenge_required(), language, **problems.challenge_keys(task, language)
            )
        return None

    def _subject(self, submission: Submission, *, spam: bool = False) -> str:
        """The hash that a ticket is bound to. It covers the fields and, invisibly, whether they were spam.

        White space is ignored, since a browser may change line ends when it sends the challenge page's form.
        """
        written = (
            (name, _as_text(value).replace("\0", "\ufffd")) for name, value in submission.fields.items()
        )
        words = sorted((name, text.split()) for name, text in written if text)
        return self._compiled.keys.hash(f"spam {words}" if spam else repr(words))

    def _redeem(self, submission: Submission, subject: str, ticket: str) -> GateCoroutine[Finding | None]:
        finding = yield from tickets.redeem(self._compiled, subject, submission)
        if finding and (yield Claim(f"{self._compiled.scope}:ticket:{ticket[-24:]}", "1", tickets.SECONDS)):
            return None
        return finding

    def _challenge_page(self, result: CheckResult, challenge: Challenge, language: str) -> Reply:
        """The library stores nothing, so the page carries the post and resends it to the same URL."""
        carried, asked = [], []
        for name, value in result.request_data.pairs:
            if is_upload(value):
                if is_given(value):
                    shown = getattr(value, "filename", None) or value.name
                    asked.append(_input(texts.ATTACH_NAMED_AGAIN.fill(file=shown), language, "file", name))
            elif self._is_private(name) and value:
                asked.append(_input(texts.TYPE_NAMED_AGAIN.fill(field=name), language, "password", name))
            elif name not in _SINGLE_USE_FIELDS:
                carried.append((name, value))
        button = markup.send_button(language)
        if asked:
            inside = f"{''.join(asked)}{self.question(result, challenge, language)}<p>{button}</p>"
        else:
            inside = self.question(result, challenge, language, button)
        multipart = "multipart" in result.request_data.headers.get("content-type", "")
        encoding = ' enctype="multipart/form-data"' if multipart else ""
        form = f'<form method="post"{encoding}>{markup.hidden(carried)}{inside}</form>'
        return markup.challenge_page(self._compiled, challenge, result.request_data.base, form, language)


def _input(label: Text, language: str, kind: str, name: str) -> str:
    field = f'<input type="{kind}" name="{escape(name)}" required>'
    return f"<label>{markup.say(label, language)}<br>{field}</label>"


def _as_text(value: object) -> str:
    if isinstance(value, list):
        return "\n".join(map(_as_text, value))
    return "" if value is None else str(value)


def _refusal(verdict: Verdict, base: str, navigation: bool, language: str) -> Reply:
    problem = problems.for_verdict(verdict)
    if navigation:
        typed = ((name, _as_text(value)) for name, value in verdict.fields.items())
        copy = "".join(f'<dt>{escape(n)}</dt><dd dir="auto">{escape(text)}</dd>' for n, text in typed if text)
        body = markup.explanation(problem, language)
        body += copy and f"<h2>{markup.say(texts.COPY, language)}</h2><dl>{copy}</dl>"
        reply = markup.page(problem.status, texts.NOT_SENT, body, base, language)
    else:
        reply = _as_json(problem, language)
    if verdict.retry_after:
        reply.headers["retry-after"] = str(verdict.retry_after)
    return reply


def _as_json(problem: problems.Problem, language: str, **extra: Any) -> Reply:
    # No CORS header: the application decides who may read the replies of its views.
    headers = {"content-type": problems.MEDIA_TYPE, "cache-control": "no-store"}
    return as_json(problem.document(language) | extra, problem.status)._replace(headers=headers)
