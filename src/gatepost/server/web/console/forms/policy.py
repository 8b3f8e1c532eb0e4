"""The spam policy's page, with the review that comes before saving."""

from collections import Counter
from functools import partial
from typing import Any

from starlette.responses import Response

from .....engine.gates import BUILT_IN
from .....engine.policy import Captcha, Policy, Thresholds
from .....engine.presets import PRESETS
from ....errors import Conflict, OwnerError
from ....manage.forms import forms, policies, preview
from ....manage.inbox import summaries
from ....manage.review import prompt
from ....models.form import Form
from .. import controls
from ..controls import Control, Section, control
from ..request import ConsoleRequest, form_path

_control = partial(control, Policy)
_LISTED = 20
_MANUAL = {
    "content": "content-filter.md",
    "behaviour": "browser.md",
    "retention": "retention.md",
    "second-opinion": "second-opinion.md",
} | dict.fromkeys(("thresholds", "weights"), "gates.md")
"""The manual's page for each section that `forms.md` does not explain in full."""

BASICS = Section(
    "basics",
    "Basics",
    "All that most forms need.",
    (
        _control(
            "allowed_origins",
            "Sites that may use this form",
            hint="Such as `example.com` and `www.example.com`. Posts from other sites' pages are refused.",
            placeholder="Any site may post",
        ),
        _control(
            "expect_script",
            "My pages load the script",
            hint="Turn this on once they do. It stops most bots, which post without loading the page.",
        ),
        _control("keywords", "Keywords that mean spam", hint="A message with one of these is held as spam."),
        _control(
            "blocklist",
            "Blocked senders",
            hint="E-mail addresses, mail domains or IP addresses. Their messages are held as spam.",
        ),
    ),
)
SECOND_OPINION = Section(
    "second-opinion",
    "Second opinion",
    "From a language model.",
    (
        _control(
            "review",
            "Ask for a second opinion",
            hint="The model reads each message that is not certain spam. It can move one to Doubtful, or "
            "release one that only the content filter held. Delivery waits for a minute at most.",
        ),
    ),
)
FOLDED = (
    Section(
        "posts",
        "Posts",
        "How often a sender may post, and what a post must hold.",
        (
            _control("rate_limit", "Rate limit"),
            _control("refusals", "Refused senders"),
            _control("honeypot_fields", "Honeypot fields"),
            _control("required_fields", "Required fields"),
            _control("email_fields", "E-mail fields"),
        ),
    ),
    Section(
        "content",
        "Content",
        "What the message says.",
        (
            _control("content", "Content filter"),
            _control("content_threshold", "Content threshold"),
        ),
    ),
    SECOND_OPINION,
    Section(
        "behaviour",
        "Behaviour",
        "How the form was filled in, and how fast.",
        (
            _control("timing", "Timing"),
            _control("min_seconds", "Shortest time, in seconds"),
            _control("max_age_hours", "Longest time, in hours"),
            _control("behaviour", "Behaviour"),
        ),
    ),
    Section(
        "senders",
        "Senders",
        "Earlier spam, and senders that you trust.",
        (_control("reputation", "Reputation"), _control("allowlist", "Allow list")),
    ),
    Section(
        "captcha",
        "CAPTCHA",
        "The built-in proof of work needs no account and no keys.",
        (
            control(Captcha, "captcha.mode", "When to ask", hint="The built-in check needs no click."),
            control(
                Captcha,
                "captcha.provider",
                "Provider",
                hint="Automatic is built in, or Turnstile once you set a secret key.",
            ),
            control(Captcha, "captcha.site_key", "Site key"),
            control(Captcha, policies.SECRET, "Secret key", kind="secret"),
            control(
                Captcha,
                "captcha.version",
                "reCAPTCHA version",
                hint="Automatic is v3 if an action is set, else v2.",
            ),
            control(Captcha, "captcha.min_score", "Lowest score"),
            control(Captcha, "captcha.action", "Action"),
        ),
    ),
    Section(
        "thresholds",
        "Thresholds",
        "Findings add up to a score from 0 to 100.",
        (
            control(Thresholds, "thresholds.suspicious", "Suspicious from"),
            control(Thresholds, "thresholds.challenge", "Challenge from"),
            control(Thresholds, "thresholds.spam", "Spam from"),
            control(Thresholds, "thresholds.block", "Refuse from", placeholder="never"),
            _control("monitor", "Monitor mode"),
        ),
    ),
    Section(
        "retention",
        "Retention",
        "What is older is deleted, with its files.",
        (
            _control("keep_spam_days", "Days to keep spam"),
            _control("keep_inbox_days", "Days to keep the inbox", placeholder="for ever"),
        ),
    ),
    Section(
        "weights",
        "Points",
        "What each finding adds to the score. Empty means the usual.",
        tuple(
            Control(
                f"weights.{id}", f"Points for {id}", "number", weight.meaning, placeholder=str(weight.points)
            )
            for id, weight in BUILT_IN.weights.items()
            if not id.startswith("review")  # A second opinion comes after the score, and never changes it.
        ),
    ),
)
CONTROLS = controls.controls_of((BASICS, *FOLDED))


def show(request: ConsoleRequest) -> Response:
    return _page(request, request.form())


def submit(request: ConsoleRequest) -> Response:
    form = request.form()
    try:
        draft = _draft(request, form)
        if request.field("action") != "save":
            return _page(request, form, review=_review(request, form, draft))
        forms.set_policy(request.services, form.spec.slug, draft.preset, draft.overrides)
    except OwnerError as error:
        return _page(request, form, error=error)
    return request.redirect(
        form_path(form, "/policy"), "The policy is saved, and applies from the next post."
    )


def _draft(request: ConsoleRequest, form: Form) -> policies.Draft:
    if request.field("version") != str(form.version):
        raise Conflict("The form has been changed since you opened this page. Reload it, and try again.")
    edits = controls.edits(request, CONTROLS, policies.values_of(form.compiled.policy))
    for one in CONTROLS:
        if edits.get(one.path, "") is None and not one.optional:
            edits[one.path] = policies.RESTORE
    if "forget_secret" in request.data:
        edits.setdefault(policies.SECRET, policies.RESTORE)
    return policies.draft(form, request.field("preset"), edits, afresh="afresh" in request.data)


def _review(request: ConsoleRequest, form: Form, draft: policies.Draft) -> dict[str, Any]:
    old, new = policies.values_of(form.compiled.policy), policies.values_of(draft.policy)
    changes = [("Preset", form.spec.preset, draft.preset)] if draft.preset != form.spec.preset else []
    changes += [
        (one.label, one.described(old.get(one.path)), one.described(new.get(one.path)))
        for one in CONTROLS
        if old.get(one.path) != new.get(one.path)
    ]
    judged = preview.compare(request.services, form, draft.policy) if changes else []
    moved = [one for one in judged if one.before != one.after]
    return {
        "changes": changes,
        "count_would_prune": preview.count_would_prune(request.services, form, draft.policy),
        "judged": len(judged),
        "before": Counter(one.before.value for one in judged),
        "after": Counter(one.after.value for one in judged),
        "moved": len(moved),
        "listed": [(one, summaries.summarize(one.submission, form)) for one in moved[:_LISTED]],
    }


def _page(
    request: ConsoleRequest, form: Form, review: dict[str, Any] | None = None, error: OwnerError | None = None
) -> Response:
    policy, posted = form.compiled.policy, bool(review or error)
    values = policies.values_of(policy)
    usual = policies.preset_values(form.spec.preset, policy.captcha.secret)
    message, faulty = controls.explained(error, CONTROLS)
    # A form that has it on keeps its switch without a model, so that it can be turned off.
    offers_review = request.services.settings.review_url or policy.review
    return request.page(
        "forms/policy",
        error.status if error else 200,
        form=form,
        basics=BASICS,
        sections=[one for one in FOLDED if offers_review or one is not SECOND_OPINION],
        review_destination=request.services.settings.review_destination,
        review_bytes=prompt.MAX_BYTES,
        manual=_MANUAL,
        presets={name: policies.gates_under(name) for name in PRESETS},
        values=controls.filled(request, CONTROLS, values, posted=posted),
        usual={
            one.path: one.described(usual.get(one.path))
            for one in CONTROLS
            if one.kind != "secret" and values.get(one.path) != usual.get(one.path)
        },
        preset=request.field("preset") or form.spec.preset,
        review=review,
        error=message,
        faulty=faulty,
    )
