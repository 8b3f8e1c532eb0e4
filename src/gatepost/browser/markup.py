"""The HTML of the trap, the token and the challenge page. Every value is escaped here."""

import json
from collections.abc import Iterable
from html import escape

from ..engine.submission import CompiledPolicy
from ..engine.verdict import Challenge
from ..i18n import languages, texts
from ..i18n.translation import Text
from ..replies.problems import Problem
from ..replies.reply import Reply
from . import contract, tickets

_VENDOR_HOSTS = {
    "turnstile": "https://challenges.cloudflare.com",
    "recaptcha": "https://www.google.com/recaptcha/ https://www.gstatic.com/recaptcha/ "
    "https://recaptcha.google.com/recaptcha/",
    "hcaptcha": "https://hcaptcha.com https://*.hcaptcha.com",
}


def say(text: Text, language: str) -> str:
    return escape(text.say(language), quote=False)


def language_attributes(language: str) -> str:
    return f'lang="{language}"' + (' dir="rtl"' if language in languages.RIGHT_TO_LEFT else "")


def send_button(language: str) -> str:
    return f'<button class="button">{say(texts.SEND, language)}</button>'


def explanation(problem: Problem, language: str) -> str:
    """The paragraphs that say what went wrong."""
    html = "".join(f"<p>{escape(sentence)}</p>" for sentence in problem.sentences(language))
    if english := problem.untranslated(language):
        html += f'<p class="quiet" lang="en" dir="ltr">{escape(english)}</p>'
    return html


def hidden(pairs: Iterable[tuple[str, str]]) -> str:
    return "".join(f'<input type="hidden" name="{escape(n)}" value="{escape(v)}">' for n, v in pairs)


def trap(name: str) -> str:
    """The HTML of a honeypot field.

    It is hidden by attributes, since a strict CSP drops inline styles. It is inside a hidden span, since many
    style sheets give every input a `display`, which would override `hidden`.
    """
    return (
        f'<span hidden inert><input type="text" name="{escape(name)}" hidden tabindex="-1" '
        'autocomplete="off" data-1p-ignore data-bwignore data-lpignore="true"></span>'
    )


def question(
    compiled: CompiledPolicy,
    subject: str,
    challenge: Challenge,
    now: float,
    base: str,
    language: str,
    *,
    again: bool,
    button: str = "",
    wait: bool = False,
) -> str:
    """The inputs that answer a challenge: a number to type, and a script that solves it instead.

    `again` means that an answer has failed, so the script is left out. With `wait`, the script does not
    submit the form, since the visitor has to attach a file or type a password again.
    """
    ticket = tickets.issue(compiled, subject, challenge, now)
    fault = f'<p class="bad" role="alert">{say(texts.WRONG_NUMBER, language)}</p>' if again else ""
    html = (
        f"{hidden([(tickets.TICKET, ticket)])}<div data-gatepost-question>{fault}"
        f'<label for="gatepost-answer">{say(texts.TYPE_NUMBER, language)} '
        f"<strong>{tickets.number(compiled, ticket)}</strong></label> "
        f'<input id="gatepost-answer" name="{tickets.ANSWER}" inputmode="numeric" autocomplete="off" '
        f"required> {button}</div>"
    )
    if again:
        return html
    waits = " data-gatepost-wait" if wait else ""
    task = json.dumps(contract.task(compiled, tickets.on_page(compiled, challenge), now, language))
    return (
        f'{html}<p role="status" data-gatepost-progress></p>'
        f'<input type="hidden" name="{tickets.PROOF}" data-gatepost-task="{escape(task)}"{waits}>'
        f'<script type="module" src="{escape(base)}/challenge-page.js"></script>'
    )


def challenge_page(
    compiled: CompiledPolicy, challenge: Challenge, base: str, form: str, language: str
) -> Reply:
    """`form` is the whole form element, and `base` the path under which the assets are served."""
    body = f"<p>{say(texts.NOT_YET, language)}</p>{form}"
    vendor = _VENDOR_HOSTS.get(tickets.on_page(compiled, challenge).provider)
    return page(428, texts.ONE_MORE_STEP, body, base, language, vendor)


def page(
    status: int, title: Text, body: str, base: str, language: str, vendor_hosts: str | None = None
) -> Reply:
    # No `form-action`: browsers apply it to the redirect that follows, which leads to the owner's site.
    policy = "default-src 'none'; base-uri 'none'; "
    if vendor_hosts:
        policy += (
            f"script-src 'self' {vendor_hosts}; style-src 'self' 'unsafe-inline' {vendor_hosts}; "
            f"frame-src {vendor_hosts}; connect-src {vendor_hosts}"
        )
    else:
        policy += "script-src 'self'; style-src 'self'"
    headers = {
        "content-type": "text/html; charset=utf-8",
        "content-security-policy": policy,
        "x-content-type-options": "nosniff",
        "cache-control": "no-store",
    }
    html = (
        f'<!doctype html><html {language_attributes(language)}><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta name="robots" content="noindex"><title>{say(title, language)}</title>'
        f'<link rel="stylesheet" href="{escape(base)}/page.css"></head>'
        f"<body><main><h1>{say(title, language)}</h1>{body}</main></body></html>"
    )
    return Reply(status, headers, html.encode("utf-8", "replace"))
