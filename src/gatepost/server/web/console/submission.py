"""The page of one submission: its fields, note, findings and deliveries."""

from typing import NamedTuple
from urllib.parse import urlencode

from starlette.responses import Response

from ....engine.weights import WEIGHTS
from ...manage import deliveries, submissions, summaries, triage
from ...models.records import StoredSubmission
from ...models.states import Status, Triage
from ...store.triage import Progress
from .. import downloads
from . import inbox, reply, table
from .request import HOME, ConsoleRequest, form_path


class _Position(NamedTuple):
    """The list that a submission was opened from, and the links to its neighbours there."""

    name: str
    list: str
    newer: str | None = None
    older: str | None = None


def show(request: ConsoleRequest) -> Response:
    services, form = request.services, request.form()
    submission = submissions.get(services, request.id)
    progress = triage.of(services, [submission.id])[submission.id]
    position = _position(request, submission, progress)
    # A form's users share what is unread, so one who may only look leaves it as it is.
    if progress.state == Triage.UNREAD and request.can("label"):
        triage.mark_opened(services, form, submission.id)
    summary = summaries.of(submission, form)
    findings = sorted(submission.findings, key=lambda finding: -finding["points"])
    # The filter's clues are not in the table of weights: they explain its score, and add no points.
    scored = submission.content_score is not None
    clues = [one for one in findings if scored and not one["points"] and one["id"] not in WEIGHTS]
    return request.page(
        "submission",
        form=form,
        submission=submission,
        summary=summary,
        progress=progress,
        max_note=triage.MAX_NOTE,
        position=position,
        findings=[one for one in findings if one not in clues],
        clues=clues,
        reply_to=reply.link(submission, form),
        deliveries=[deliveries.describe(services, one) for one in deliveries.of(services, submission.id)],
    )


def _position(request: ConsoleRequest, submission: StoredSubmission, progress: Progress) -> _Position:
    """A search has no order to step through, so from one the way leads back to its results."""
    form, is_done = request.form(), submission.status == Status.INBOX and progress.state == Triage.DONE
    view = request.query.get("in", "done" if is_done else submission.status)
    if "across" in request.query:
        asked = {name: request.query[name] for name in ("q", "workspace") if name in request.query}
        return _Position("All messages", f"{HOME}/inbox?{urlencode({'status': view, **asked})}")
    if view == "table":
        pairs = table.parameters(table.selected(request))
        listed = f"{form_path(form, '/table')}?{urlencode(pairs)}".rstrip("?")
        status, only, is_search = str(Status.INBOX), submissions.EVERYTHING, bool(pairs)
    else:
        _, asked, status, only = inbox.shown(request, view)
        pairs, is_search = list(asked.items()), "q" in asked
        listed = f"{form_path(form)}?{urlencode([('status', view), *pairs])}"
    if is_search:
        return _Position("Results", listed)
    newer, older = (
        id and f"{HOME}/submissions/{id}?{urlencode([('in', view), *pairs])}"
        for id in triage.neighbours(request.services, form, submission.id, status, only)
    )
    return _Position(view.capitalize(), listed, newer, older)


def resend(request: ConsoleRequest) -> Response:
    delivery = deliveries.resend(request.services, request.id)
    return request.redirect(f"{HOME}/submissions/{delivery.submission_id}", "It is on its way again.")


def download(request: ConsoleRequest) -> Response:
    return downloads.file(request.services, request.id)
