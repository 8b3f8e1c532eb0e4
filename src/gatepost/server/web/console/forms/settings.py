"""A form's Settings and Delivery pages, with its webhooks and test messages."""

import time
from functools import partial
from typing import Any

from starlette.responses import Response

from .....i18n import languages
from ....delivery.channels import CHANNELS, format_for
from ....errors import Invalid, NotFound, OwnerError
from ....manage.delivery import deliveries
from ....manage.forms import forms, policies
from ....manage.inbox import submissions
from ....models.form import AutoReply, Form, FormSpec
from ....models.records import Target
from ....models.states import DeliveryKind, DeliveryState
from ....models.webhook import Webhook
from .. import controls
from ..controls import Section, control
from ..request import HOME, ConsoleRequest, form_path
from . import notify_rules

_control = partial(control, FormSpec)
_TEST_SECONDS = 6
_LANGUAGES = {languages.AUTO: "Each visitor’s own", **languages.NAMES}

GENERAL = (
    Section(
        "form",
        "Form",
        "What it is called, and where it is found.",
        (
            _control("name", "Name", hint="Shown here, and in the mail that it sends."),
            _control(
                "slug",
                "Slug",
                hint="Its name in its URL. If you change it, keep the old one as an alias.",
            ),
            _control("aliases", "Aliases"),
            _control("redirect", "Thank-you page", placeholder="https://example.com/thanks"),
            _control(
                "language",
                "Visitors’ language",
                kind="choice",
                choices=tuple(_LANGUAGES),
                labels=_LANGUAGES,
                hint="For thanks, errors and checks. On a page with the script, its `lang` comes first.",
            ),
        ),
    ),
    Section(
        "limits",
        "Limits",
        "When it stops taking or delivering messages.",
        (
            _control("monthly_quota", "Monthly quota", placeholder="none"),
            _control("paused", "Paused", hint="Posts are refused, and their senders are told so."),
        ),
    ),
)
ABOUT = Section(
    "about",
    "Second opinion",
    "The model is told this with each message, while the second opinion is on in the spam policy.",
    (
        _control(
            "about",
            "About the site",
            kind="long",
            hint="What the site does, and whom it wants to hear from, in up to 500 characters. "
            "For example: “A bakery in Leeds. We want orders, job applications and offers from local farms.”",
        ),
    ),
)
DELIVERY = (
    Section(
        "mail",
        "Mail",
        "Each real message is mailed, with its sender as Reply-To.",
        (
            _control("notify", "Recipients"),
            _control("subject", "Subject", placeholder="New message from {name}: {form}"),
            _control("from_name", "From name", placeholder="Your site’s name"),
            _control("digest", "Daily digest for recipients"),
        ),
    ),
    Section(
        "reply",
        "Auto-reply",
        "Sent to the sender of each real message, if it has a text.",
        (
            control(AutoReply, "auto_reply.text", "Reply text", kind="long"),
            control(AutoReply, "auto_reply.subject", "Reply subject"),
            _control("reply_to", "Answers go to"),
            control(AutoReply, "auto_reply.per_recipient", "Replies to one mailbox"),
            control(AutoReply, "auto_reply.per_form", "Replies in all"),
        ),
    ),
)


def _sections(request: ConsoleRequest, name: str) -> tuple[Section, ...]:
    if name == "delivery":
        return DELIVERY
    return (*GENERAL, ABOUT) if request.services.settings.review_url else GENERAL


def general(request: ConsoleRequest) -> Response:
    return _page(request, "settings", request.form())


def save_general(request: ConsoleRequest) -> Response:
    return _save(request, "settings")


def delivery(request: ConsoleRequest) -> Response:
    return _page(request, "delivery", request.form())


def save_delivery(request: ConsoleRequest) -> Response:
    return _save(request, "delivery")


def _values(form: Form) -> dict[str, Any]:
    reply = form.spec.auto_reply or AutoReply.model_construct(text="")
    return policies.flat(form.spec.model_dump() | {"auto_reply": reply.model_dump()})


def _page(
    request: ConsoleRequest,
    name: str,
    form: Form,
    error: OwnerError | None = None,
    new_hook: Webhook | None = None,
) -> Response:
    sections = _sections(request, name)
    every = controls.controls_of(sections)
    message, faulty = controls.explained(error, every)
    return request.page(
        f"forms/{name}",
        error.status if error else 200,
        form=form,
        sections=sections,
        values=controls.filled(request, every, _values(form), posted=every[0].path in request.data),
        error=message,
        faulty=faulty,
        new_hook=new_hook,
        channels=CHANNELS,
        rules=notify_rules.shown(request, form),
        has_mail=request.services.mail.is_set_up(),
    )


def _save(request: ConsoleRequest, name: str) -> Response:
    form = request.form()
    edits = controls.edits(request, controls.controls_of(_sections(request, name)), _values(form))
    changes = policies.nested({path: None if value == "" else value for path, value in edits.items()})
    if name == "delivery" and not request.field("auto_reply.text"):
        changes["auto_reply"] = None
    if (rules := notify_rules.posted(request)) is not None:
        changes["notify_rules"] = rules
    try:
        form = forms.update(request.services, form.spec.slug, changes).form
    except OwnerError as error:
        return _page(request, name, form, notify_rules.explained(error))
    return request.redirect(form_path(form, f"/{name}"), "Saved.")


def delete(request: ConsoleRequest) -> Response:
    form = request.form()
    if request.field("confirm") != form.spec.slug:
        return request.redirect(
            form_path(form, "/settings"), f"To delete the form, type {form.spec.slug}.", "warn"
        )
    forms.delete(request.services, form.spec.slug)
    submissions.delete_orphan_files(request.services)
    return request.redirect(HOME, f"Deleted {form.spec.title}.")


def change_webhooks(request: ConsoleRequest) -> Response:
    form, action, id = request.form(), request.field("action"), request.field("id")
    hooks: list[dict[str, Any]] = [{"id": hook.id} for hook in form.spec.webhooks]
    url, known = request.field("url"), form.webhook(id)
    if action == "add":
        format = request.field("format") or format_for(url)
        hooks.append({"url": url, "format": format} | _posted_settings(request, format))
    elif action == "remove":
        hooks = [hook for hook in hooks if hook["id"] != id]
    elif known:
        moved = {"url": url} | _posted_settings(request, known.format)
        change = moved if action == "move" else {"disabled": action == "disable"}
        hooks = [hook | change if hook["id"] == id else hook for hook in hooks]
    try:
        form, new = forms.update(request.services, form.spec.slug, {"webhooks": hooks})
    except Invalid as error:
        return _page(request, "delivery", form, Invalid(f"Webhook {str(error).split('.', 2)[-1]}"))
    if new:
        return _page(request, "delivery", form, new_hook=form.webhook(*new))
    return request.redirect(form_path(form, "/delivery#webhooks"), "Saved.")


def _posted_settings(request: ConsoleRequest, format: str) -> dict[str, Any]:
    """An empty secret keeps its value, since the page never shows it. Any other empty setting is cleared."""
    return {
        setting.name: request.field(key) or ("" if setting.secret else None)
        for setting in (CHANNELS[format].settings if format in CHANNELS else ())
        if (key := f"{format}.{setting.name}") in request.data
    }


def send_test(request: ConsoleRequest) -> Response:
    """Send to one recipient or webhook, and wait a little to tell how it went."""
    services, form = request.services, request.form()
    hooks = [Target(DeliveryKind.WEBHOOK, hook.id) for hook in form.spec.webhooks]
    mailboxes = [Target(DeliveryKind.MAIL, address) for address in form.spec.recipients]
    asked = (request.field("kind"), request.field("id"))
    target = next((one for one in (*hooks, *mailboxes) if one == asked), None)
    if target is None:
        raise NotFound("The form has no such recipient or webhook.")
    sent, deadline = deliveries.send_test(services, form, target), time.monotonic() + _TEST_SECONDS
    while sent.state == DeliveryState.PENDING and not sent.error and time.monotonic() < deadline:
        time.sleep(0.05)
        sent = deliveries.get(services, sent.id)
    back = form_path(form, "/delivery#webhooks" if target in hooks else "/delivery#test")
    if sent.state == DeliveryState.SENT:
        return request.redirect(back, "The test was accepted.")
    if sent.error:
        return request.redirect(back, f"The test failed. {sent.error}", "bad")
    return request.redirect(back, "The test is queued. If it fails, the overview will say why.", "warn")
