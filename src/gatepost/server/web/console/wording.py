"""The console's words for the product's own terms, and for numbers and times."""

import re
from collections.abc import Iterable

from markupsafe import Markup, escape

from ....engine.gate import Gate
from ....engine.gates import GATES
from ...models import readable
from ...models.records import iso, moment

_GATE_TITLES = {gate.name: gate.title for gate in GATES}

REASONS = {
    **{
        gate.name: (gate.title, gate.held_because or convicting[0].meaning)
        for gate in GATES
        if (convicting := [weight for weight in gate.findings.values() if weight.force == "convicts"])
    },
    "score": ("High score", "Its findings add up to the spam threshold."),
    "challenge": ("Challenge", "The sender was asked to pass a challenge, and has not."),
    "review": ("Second opinion", "It passed the gates, but the model that was asked takes it for spam."),
    "quota": ("Over quota", "It passed the gates, but this month's quota was used up."),
    "imported": ("Imported", "It was spam where it was imported from."),
    "owner": ("Marked as spam", "It was marked as spam by hand."),
}
"""Each reason for being in spam, with its heading and a sentence. Any gate that can convict is one."""

OUTCOMES = {
    "refused": ("Refused", "bad"),
    "dropped": ("Counted, not stored", "warn"),
    "spam": ("Held as spam", "warn"),
    "challenged": ("Challenged", "warn"),
    "suspicious": ("Delivered, suspicious", "good"),
    "monitored": ("Delivered by monitor mode", "good"),
}

ACTIONS = {
    "accept": ("Inbox", "good"),
    "challenge": ("Challenge", "warn"),
    "spam": ("Spam", "warn"),
    "reject": ("Refused", "bad"),
}

WARNINGS = {
    "mail-not-set-up": ("Mail is waiting to be sent", None),
    "mail-failing": ("Mail is failing", "/delivery"),
    "webhook-failing": ("A webhook is failing", "/delivery#webhooks"),
    "quota": ("The quota is used up", "/settings#limits"),
    "captcha-misconfigured": ("The CAPTCHA's keys are wrong", "/policy#captcha"),
    "ignored-fields": ("Some fields are being ignored", "/delivery"),
    "ignored-redirect": ("A redirect was not followed", "/policy#basics"),
    "file-name-only": ("A file arrived as only its name", None),
    "held-no-script": ("Messages are held for want of the script", "/policy#basics"),
    "challenge-unanswered": ("Messages are held for an unanswered challenge", "/policy#captcha"),
    "kept-undelivered": ("Undelivered messages are kept past their retention", None),
    "spam-deleted-early": ("Spam was deleted early, to fit its disk cap", "/policy#retention"),
    "files-deleted-early": ("Spam's files were deleted early, to fit their disk cap", "/policy#retention"),
    "secrets-locked": ("Stored secrets cannot be read", None),
    "captcha-never-passed": ("The CAPTCHA's secret may be wrong", "/policy#captcha"),
    "captcha-over-quota": ("The CAPTCHA is over its quota", "/policy#captcha"),
    "review-not-set-up": ("The second opinion has no model to ask", "/policy#second-opinion"),
    "review-fault": ("The second opinion is failing", "/policy#second-opinion"),
    "review-late": ("The second opinion is too slow", "/policy#second-opinion"),
    "review-cap": ("The second opinion has reached its daily cap", "/policy#second-opinion"),
    "shared-address": ("All visitors seem to share one address", None),
    "passing-disk": ("The database will not outlast this container", None),
    "local-uploads": ("Uploads are on a local disk", None),
    "untrusted-proxy": ("A proxy is not trusted", None),
}
"""Each kind's heading, and the settings page at which it is mended."""

PRESETS = {
    "balanced": "Weighs every signal, and asks for a proof of work only on suspicion. Right for most forms.",
    "verified": "Turnstile on every post, and one trap. Needs your Turnstile keys.",
    "layered": "Traps, a rate limit and the content filter. Turnstile too, if you set a secret.",
    "personal": "One trap and one post an hour. Refusals are silent.",
    "silent": "Traps and strict timing. A bot is never told that it was stopped.",
    "adaptive": "Scores behaviour and reputation, expects the script, and refuses the worst.",
}


def title(term: str) -> str:
    """A gate, a reason or a problem's slug, as a heading."""
    known = REASONS[term][0] if term in REASONS else _GATE_TITLES.get(term)
    return known or term.replace("-", " ").capitalize()


def listed(gates: Iterable[Gate]) -> str:
    """Gates' names, as part of a sentence."""
    return ", ".join(gate.phrase or title(gate.name).lower() for gate in gates)


def warning(kind: str) -> tuple[str, str | None]:
    return WARNINGS.get(kind, (title(kind), None))


plural = readable.plural


def short(count: int) -> str:
    return (
        f"{count / 1e6:.3g}M" if count >= 999_500 else f"{count / 1e3:.3g}k" if count >= 1000 else str(count)
    )


size = readable.size


def day(time: int) -> str:
    return f"{moment(time).day} {moment(time):%b}"


def when(time: int | str, style: str = "long") -> Markup:
    """In UTC; the page's script rewrites it in the reader's own zone."""
    stamp = time if isinstance(time, str) else iso(time)
    text = stamp[:10] if style == "short" else f"{stamp[:10]} {stamp[11:16]} UTC"
    return Markup('<time datetime="{}" data-style="{}">{}</time>').format(stamp, style, text)


def with_code(text: str) -> Markup:
    """A docstring or a remedy, with its `code` and its variables set as such."""
    return Markup(re.sub(r"`([^`]+)`|(GATEPOST_[A-Z_]+)", r"<code>\1\2</code>", str(escape(text))))
