"""One submission's page, with its `mailto:` reply link, its downloads and resending its deliveries."""

from typing import NamedTuple
from urllib.parse import quote, urlencode

from starlette.responses import Response

from .....engine.fields.identity import identify
from .....engine.fields.rich_text import flatten
from .....engine.gates import BUILT_IN
from .....engine.mailboxes import valid_mailbox
from ....manage.delivery import deliveries
from ....manage.inbox import submissions, summaries, triage
from ....manage.review import outcome
from ....manage.table import columns
from ....models.cautions import caution_notice
from ....models.embedded import as_files
from ....models.form import Form
from ....models.records import Progress, StoredSubmission, moment
from ....models.states import Status, Triage
from ... import downloads
from .. import wording
from ..request import HOME, ConsoleRequest, form_path
from . import lists, table

_MAX_LINK = 2000
"""The length of the `mailto:` link. Some mail programs ignore a longer one."""
_MAX_SUBJECT = 600
"""How many of the link's characters the subject may take."""


class _Position(NamedTuple):
    """The list that a submission was opened from, and the links to its neighbours there."""

    name: str
    list: str
    newer: str | None = None
    older: str | None = None


def show(request: ConsoleRequest) -> Response:
    services, form = request.services, request.form()
    submission = submissions.get(services, request.id)
    progress = triage.progress_by_id(services, [submission.id])[submission.id]
    position = _position(request, submission, progress)
    # A form's users share the unread state, so a viewer does not change it.
    if progress.state == Triage.UNREAD and request.can("label"):
        triage.mark_opened(services, form, submission.id)
    summary = summaries.summarize(submission, form)
    findings = sorted(submission.findings, key=lambda finding: -finding["points"])
    # The filter's clues are not in the table of weights: they explain its score, and add no points.
    scored = submission.content_score is not None
    clues = [one for one in findings if scored and not one["points"] and one["id"] not in BUILT_IN.weights]
    return request.page(
        "inbox/submission",
        form=form,
        submission=submission,
        summary=summary,
        caution=caution_notice(submission),
        awaits_review=form.compiled.policy.review and outcome.is_waiting(services, submission.id),
        progress=progress,
        max_note=triage.MAX_NOTE,
        position=position,
        findings=[one for one in findings if one not in clues],
        clues=clues,
        reply_to=reply_link(submission, form),
        deliveries=[
            deliveries.describe(services, one)
            for one in deliveries.submission_deliveries(services, submission.id)
        ],
    )


def _position(request: ConsoleRequest, submission: StoredSubmission, progress: Progress) -> _Position:
    """Build the Back, Newer and Older links. A search result gets only the link back to the results."""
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
        _, asked, status, only = lists.list_query(request, view)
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


def reply_link(submission: StoredSubmission, form: Form) -> str | None:
    """A `mailto:` link that answers the sender and quotes their message. None without an e-mail address."""
    submission, _ = as_files(submission)
    found = identify(submission.fields, form.compiled.layout.settings)
    if not (mailbox := valid_mailbox(found.mailbox or "")):
        return None
    subject = _one_line(submission.meta.get("subject") or found.subject or form.spec.title)
    if not subject.lower().startswith("re:"):
        subject = f"Re: {subject}"
    if columns.has_message(form, found):
        lines = flatten(found.message)[:_MAX_LINK].splitlines()
    else:
        answers = columns.other_answers(submission.fields, found)
        lines = [f"{name}: {', '.join(values)}"[:_MAX_LINK] for name, values in answers.items()]
    day = f"{wording.day(submission.created_at)} {moment(submission.created_at).year}"
    quoted = ["", "", f"On {day}, {_one_line(found.name[:80]) or mailbox} wrote:"]
    quoted += [f"> {_one_line(line)}".rstrip() for line in lines]
    start = f"mailto:{quote(mailbox, safe='@')}?subject={_encoded(subject, _MAX_SUBJECT)}"
    return (
        start + "&body=" + _encoded("\r\n".join(quoted), _MAX_LINK - len(start) - len("&body="))
        if lines
        else start
    )


def _one_line(text: str) -> str:
    return " ".join("".join(c if c >= " " and c != "\x7f" else " " for c in text).split())


def _encoded(text: str, room: int) -> str:
    """Percent-encode as much of the text as fits in `room` characters, with an ellipsis if it is cut."""
    pieces = [quote(character, safe="", errors="replace") for character in text[:room]]
    if len(text) <= room and sum(map(len, pieces)) <= room:
        return "".join(pieces)
    ending, kept = quote("…"), []
    for piece in pieces:
        if (room := room - len(piece)) < len(ending):
            break
        kept.append(piece)
    return "".join(kept).removesuffix("%0D") + ending
