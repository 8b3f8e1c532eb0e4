"""The console's actions on submissions, each of which its user can undo for a few minutes."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import Conflict, Invalid
from ...models.access import Permission
from ...models.form import Form
from ...models.ids import ID_PATTERN, new_id
from ...models.readable import plural
from ...models.states import Label, Triage
from ...services import Services
from ...store.retention import undoable
from .. import access, audit
from . import deleting, submissions, triage

ACTIONS = (*Triage, *Label, "unlabel", "delete")


class Step(NamedTuple):
    """One press of a button, which is undone as a whole."""

    id: str
    summary: str


class Change(NamedTuple):
    """What a step did on one form, and the earlier state of its submissions."""

    form_id: int
    action: str
    states: dict[str, Triage]
    verdicts: dict[str, submissions.LabelState]
    stamp: int = 0
    """For a deletion, its `Deletion.stamp`."""


def needed_for(action: str) -> Permission:
    if action not in ACTIONS:
        raise Invalid(f"action: must be one of {', '.join(ACTIONS)}")
    return Permission.DELETE if action == "delete" else Permission.LABEL


def act(services: Services, form: Form, action: str, ids: Sequence[str]) -> Change:
    """Do one of `ACTIONS` to submissions that the form has."""
    access.require(needed_for(action), form)
    states = {id: progress.state for id, progress in triage.progress_by_id(services, ids).items()}
    change = Change(form.id, action, states, {})
    if action == "delete":
        deletion = deleting.delete(services, form, ids)
        audit.record(services, "submissions.delete", form, detail=plural(deletion.deleted, "submission"))
        return change._replace(stamp=deletion.stamp)
    if action in tuple(Triage):
        triage.mark(services, form, dict.fromkeys(ids, Triage(action)))
        return change
    for id in ids:
        one = submissions.get(services, id)
        change.verdicts[id] = submissions.LabelState(one.label, one.spam_reason, one.doubtful)
    submissions.label(services, ids, _label_of(action))
    return change


def empty_spam(services: Services, form: Form, up_to: str) -> tuple[Change, int]:
    """Empty the spam folder. Returns the change to remember, and how many submissions were deleted."""
    deletion = deleting.empty_spam(services, form, up_to)
    detail = f"{plural(deletion.deleted, 'submission')}, from spam"
    audit.record(services, "submissions.delete", form, detail=detail)
    return Change(form.id, "delete", {}, {}, deletion.stamp), deletion.deleted


def remember(services: Services, user_id: str, summary: str, changes: Sequence[Change]) -> Step:
    step, text = Step(new_id(services.clock()), summary), json.dumps(changes)
    with services.db.write(durable=False) as connection:
        undoable.add_step(connection, step.id, user_id, summary, text, services.now())
    return step


def last(services: Services, user_id: str) -> Step | None:
    with services.db.read() as connection:
        row = undoable.newest_step(connection, user_id, services.now())
    return Step(row.id, row.summary) if row else None


def undo(services: Services, user_id: str, id: str) -> None:
    with services.db.read() as connection:
        row = (
            undoable.newest_step(connection, user_id, services.now(), id)
            if ID_PATTERN.fullmatch(id)
            else None
        )
    if row is None:
        raise Conflict(f"That has been undone already, or is more than {deleting.UNDO_MINUTES} minutes old.")
    changes = [Change(*change) for change in json.loads(row.changes)]
    found = [(form, change) for change in changes if (form := services.forms.by_id(change.form_id))]
    for form, change in found:
        access.require(needed_for(change.action), form)
    for form, change in found:
        _revert(services, form, change)
    with services.db.write(durable=False) as connection:
        undoable.remove_step(connection, id)


def _revert(services: Services, form: Form, change: Change) -> None:
    if change.action == "delete":
        restored = deleting.undo(services, form, change.stamp)
        audit.record(services, "submissions.restore", form, detail=plural(restored, "submission"))
    if before := {id: submissions.LabelState(*saved) for id, saved in change.verdicts.items()}:
        submissions.restore_labels(services, form, _label_of(change.action), before)
    triage.mark(services, form, {id: Triage(state) for id, state in change.states.items()})
    services.wake()


def _label_of(action: str) -> str | None:
    return None if action == "unlabel" else action
