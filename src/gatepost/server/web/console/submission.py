"""The page of one submission: its fields, findings and deliveries."""

from urllib.parse import quote

from starlette.responses import Response

from ....engine.mailboxes import valid_mailbox
from ...manage import deliveries, submissions, summaries
from .. import downloads
from .request import HOME, ConsoleRequest


def show(request: ConsoleRequest) -> Response:
    services = request.services
    submission = submissions.get(services, request.id)
    form = request.form()
    summary = summaries.of(submission, form)
    view = request.query.get("in", submission.status)
    newer, older = submissions.neighbours(services, form, submission.id, view)
    mailbox = valid_mailbox(summary.mailbox or "")
    return request.page(
        "submission",
        form=form,
        submission=submission,
        summary=summary,
        view=view,
        newer=newer,
        older=older,
        reply_to=mailbox and f"mailto:{quote(mailbox, safe='@')}",
        deliveries=[deliveries.describe(services, one) for one in deliveries.of(services, submission.id)],
    )


def resend(request: ConsoleRequest) -> Response:
    delivery = deliveries.resend(request.services, request.id)
    return request.redirect(f"{HOME}/submissions/{delivery.submission_id}", "It is on its way again.")


def download(request: ConsoleRequest) -> Response:
    return downloads.file(request.services, request.id)
