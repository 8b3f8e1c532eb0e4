"""The Fields page: which field is the name, the message and so on, and the owner's corrections."""

from functools import partial

from starlette.responses import Response

from .....engine.fields.settings import MAX_FORM_TEXT, FieldSettings
from ....errors import OwnerError
from ....manage.forms import field_report, forms
from .. import controls
from ..controls import Section, control
from ..request import ConsoleRequest, form_path

_control = partial(control, FieldSettings)

SECTIONS = (
    Section(
        "roles",
        "Which field is which",
        "For the inbox, Reply-To and auto-replies. Leave one empty to have it guessed.",
        (
            _control("fields.name", "Name", placeholder="Guessed"),
            _control("fields.email", "E-mail address", placeholder="Guessed"),
            _control("fields.subject", "Subject", placeholder="Guessed"),
            _control("fields.message", "Message", placeholder="Guessed"),
        ),
    ),
    Section(
        "own",
        "What is your own",
        "The spam filter scores only what the sender wrote.",
        (
            _control("fields.form_texts", "The form's texts"),
            _control("fields.sites", "Your sites"),
            _control("fields.always_scored", "Always scored"),
        ),
    ),
)
_CONTROLS = controls.controls_of(SECTIONS)


def show(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    form = request.form()
    saved = {f"fields.{key}": value for key, value in form.spec.fields.model_dump().items()}
    message, faulty = controls.explained(error, _CONTROLS)
    return request.page(
        "forms/fields",
        error.status if error else 200,
        form=form,
        reports=field_report.field_reports(request.services, form),
        max_text=MAX_FORM_TEXT,
        sections=SECTIONS,
        values=controls.filled(request, _CONTROLS, saved, posted=_CONTROLS[0].path in request.data),
        error=message,
        faulty=faulty,
    )


def save(request: ConsoleRequest) -> Response:
    form = request.form()
    saved = form.spec.fields
    changes: dict[str, object] = {}
    if text := request.field("form_text"):
        changes["form_texts"] = [*saved.form_texts, text]
    if path := request.field("always_scored"):
        changes["always_scored"] = [*saved.always_scored, path]
    for one in _CONTROLS:
        if one.path in request.data:
            typed = request.field(one.path)
            # Split here by lines alone, since a sentence or a field's name may hold a comma.
            lines = list(filter(str.strip, typed.split("\n")))
            by_lines = one.kind == "list" and one.path != "fields.sites"
            changes[one.path.removeprefix("fields.")] = lines if by_lines else typed
    try:
        forms.update(request.services, form.spec.slug, {"fields": changes})
    except OwnerError as error:
        return show(request, error)
    return request.redirect(form_path(form, "/fields"), "Saved. The filter follows it from the next post.")
