"""Warnings that people's messages are being held, deleted early, or kept past their retention.

Each is a (kind, detail, remedy), worked out from what is stored, so it ends when its cause does.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import sqlalchemy as sa

from ...models.form import Form
from ...models.readable import plural
from ...models.records import DAY
from ...models.states import Asked, Loss, SpamReason
from ...store.retention import held

_Warning = tuple[str, str, str]

_LOSS_DAYS = 7
_HELD_DAYS = 2
_TIME_TO_ANSWER = {Asked.NOT: 0, Asked.SCRIPT: 15_000, Asked.PAGE: 120_000}
_REPORT_AT_ONCE = 3
"""This many challenges that are open at once are reported without waiting for their answers."""
_CAUSES = {
    "token-missing": "the script's token was missing",
    "signals-missing": "the script's signals were missing",
    "token-forged": "the token was not one of this form's",
    "token-reused": "the token had been used for another message",
    "too-fast": "the post came too soon after the page loaded",
    "origin-unknown": "the page hid its origin",
    "no-interaction": "the script saw no interaction",
}
_NO_SCRIPT = ("token-missing", "signals-missing")
_RESCUE = "Mark the held messages as legit."
_UNANSWERED = {
    Asked.SCRIPT: (
        "the page's code did not answer the challenge, a 428",
        "Load embed.js on the page, or send the form with its connect(), which answers a challenge.",
    ),
    Asked.PAGE: (
        "the visitor left the challenge page",
        "Send the form yourself, with and without JavaScript, and check the CAPTCHA's keys.",
    ),
    Asked.NOT: (
        "no challenge could be set",
        "Load embed.js on the page, and do not set the CAPTCHA's mode to off.",
    ),
}


def warnings_by_form(connection: sa.Connection, forms: Sequence[Form], now: int) -> dict[int, list[_Warning]]:
    """By form id. A form to which nothing has happened costs no query of its own."""
    counts: dict[int, Counter[str]] = {form.id: Counter() for form in forms}
    for form_id, reason, count in held.counts(connection, list(counts), now // DAY - _LOSS_DAYS + 1):
        counts[form_id][reason] = int(count)
    challenged = [id for id in counts if counts[id][SpamReason.CHALLENGE]]
    since = now - _HELD_DAYS * DAY
    waiting = held.with_browsers_at_challenge(connection, challenged, since) if challenged else ()
    found = {
        form.id: list(_challenge_warnings(connection, form, now)) if form.id in waiting else []
        for form in forms
    }
    return {
        form.id: [*found[form.id], *_retention_warnings(connection, form, counts[form.id], now)]
        for form in forms
    }


def _retention_warnings(
    connection: sa.Connection, form: Form, counts: Counter[str], now: int
) -> Iterator[_Warning]:
    yield from _deleted_early(counts)
    days = form.compiled.policy.keep_inbox_days
    if days and (count := held.count_kept_for_failure(connection, form.id, days, now)):
        detail = f"Kept past keep_inbox_days because a delivery failed: {plural(count, 'message')}."
        yield "kept-undelivered", detail, "Resend the failed deliveries, or read and delete the messages."


def _challenge_warnings(connection: sa.Connection, form: Form, now: int) -> Iterator[_Warning]:
    posts = held.browsers_at_challenge(connection, form.id, now - _HELD_DAYS * DAY)
    if len(posts) < _REPORT_AT_ONCE:
        posts = [post for post in posts if now - post.created_at >= _TIME_TO_ANSWER[Asked(post.asked)]]
    scriptless = [post for post in posts if any(one["id"] in _NO_SCRIPT for one in post.findings)]
    if scriptless and form.compiled.policy.expect_script:
        remedy = "Load embed.js on every page with this form, or turn expect_script off."
        yield "held-no-script", f"{_are_held(scriptless)}: {_causes(scriptless)}.", f"{remedy} {_RESCUE}"
    if others := [post for post in posts if post not in scriptless]:
        what, remedy = _UNANSWERED[Asked(Counter(post.asked for post in others).most_common(1)[0][0])]
        detail = f"{_are_held(others)}: {_causes(others)}, and {what}."
        yield "challenge-unanswered", detail, f"{remedy} {_RESCUE}"


def _are_held(posts: Sequence[held.Challenged]) -> str:
    verb = "is" if len(posts) == 1 else "are"
    return f"{plural(len(posts), 'recent message')} from a browser {verb} held for an unanswered challenge"


def _causes(posts: Sequence[held.Challenged]) -> str:
    seen = Counter(one["id"] for post in posts for one in post.findings if one["id"] in _CAUSES)
    return " and ".join(_CAUSES[id] for id, _ in seen.most_common(2)) or "several weak signs added up"


def _deleted_early(lost: Counter[str]) -> Iterator[_Warning]:
    lately = f"in the last {_LOSS_DAYS} days"
    if count := lost[Loss.SPAM] + lost[Loss.DOUBTFUL]:
        detail = (
            f"Spam passed its disk cap. Deleted early {lately}: {plural(count, 'held message')}, "
            f"{lost[Loss.DOUBTFUL]:,} of them doubtful."
        )
        remedy = "Lower the form's rate limit or keep_spam_days, or raise GATEPOST_MAX_SPAM_BYTES."
        yield "spam-deleted-early", detail, remedy
    if count := lost[Loss.FILE]:
        detail = f"Spam's files passed their disk cap. Kept by name only {lately}: {plural(count, 'file')}."
        yield "files-deleted-early", detail, "Lower keep_spam_days, or raise GATEPOST_MAX_SPAM_FILE_BYTES."
