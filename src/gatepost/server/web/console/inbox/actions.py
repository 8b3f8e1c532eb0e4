"""The buttons that change submissions, on a list or on one submission's page, and undoing them."""

from collections.abc import Sequence

from starlette.responses import Response

from ....manage.inbox import all_forms, submissions, triage, undo
from ....models.form import Form
from .. import wording
from ..request import ConsoleRequest

_MAX_SELECTED = 1000
_SUMMARIES = {
    "delete": "Deleted {}.",
    "spam": "Marked {} as spam.",
    "legit": "Marked {} as legit, now in the inbox.",
    "unlabel": "The label is forgotten.",
    "done": "Marked {} as done.",
    "read": "Marked {} as read.",
    "unread": "Marked {} as unread.",
}


def on_form(request: ConsoleRequest) -> Response:
    """Act on the ticked submissions. A submission's own page posts here too, along with its note."""
    services, form = request.services, request.form()
    ids = submissions.existing(services, form, request.data.getlist("id")[:_MAX_SELECTED])
    # Only a changed note is written, so that an old page does not put back an old note.
    if len(ids) == 1 and request.field("note") != request.field("note_was"):
        triage.set_note(services, form, ids[0], request.field("note"))
    if ids and request.field("action") == "note":
        return request.redirect(
            request.field("back"), "The note is saved." if request.field("note") else "There is no note now."
        )
    return _act(request, [(form, ids)] if ids else [])


def on_any_form(request: ConsoleRequest) -> Response:
    """Act on submissions ticked in the inbox of all forms. If one is not permitted, none is changed."""
    ids, needed = request.data.getlist("id")[:_MAX_SELECTED], undo.needed_for(request.field("action"))
    return _act(request, all_forms.by_form(request.services, ids, needed))


def _act(request: ConsoleRequest, groups: Sequence[tuple[Form, list[str]]]) -> Response:
    action, back = request.field("action"), request.field("back")
    if not groups:
        return request.redirect(back, "Select one or more submissions first.", "warn")
    changes = [undo.act(request.services, form, action, ids) for form, ids in groups]
    summary = (
        "Moved {} to the inbox."
        if action == "read" and request.field("view") == "done"
        else _SUMMARIES[action]
    )
    some = wording.plural(sum(len(ids) for _, ids in groups), "submission")
    return _offer_undo(request, request.field(f"after_{action}") or back, summary.format(some), changes)


def empty_spam(request: ConsoleRequest) -> Response:
    change, count = undo.empty_spam(request.services, request.form(), request.field("up_to"))
    if not count:
        kept = "Nothing was deleted. What the quota holds stays, and so do open challenges."
        return request.redirect(request.field("back"), kept, "warn")
    summary = f"Deleted {wording.plural(count, 'submission')} from spam."
    return _offer_undo(request, request.field("back"), summary, [change])


def read_all(request: ConsoleRequest) -> Response:
    triage.mark_all_read(request.services, request.form(), request.field("up_to"))
    return request.redirect(request.field("back"), "Marked all as read.")


def undo_step(request: ConsoleRequest) -> Response:
    undo.undo(request.services, request.user.id, request.field("step"))
    return request.redirect(request.field("back"), "Undone.")


def _offer_undo(
    request: ConsoleRequest, place: str, summary: str, changes: Sequence[undo.Change]
) -> Response:
    step = undo.remember(request.services, request.user.id, summary, changes)
    request.offer_undo(step.id, request.field("back"))
    return request.redirect(place, summary)
