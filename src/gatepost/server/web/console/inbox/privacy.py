"""The page that finds and erases everything from one sender."""

from starlette.responses import Response

from ....errors import OwnerError
from ....manage.inbox import erasure, summaries
from .. import wording
from ..request import HOME, ConsoleRequest

_LISTED = 50


def show(request: ConsoleRequest) -> Response:
    return request.page("inbox/privacy", found=None)


def erase(request: ConsoleRequest) -> Response:
    """Find or erase a sender's data.

    Finding is a POST too, to keep the e-mail address out of browser history and proxy logs.
    """
    services, mailbox, workspace = request.services, request.field("mailbox"), request.field("workspace")
    try:
        if request.field("action") == "erase":
            gone = erasure.erase_as_actor(services, mailbox, workspace)
            some = wording.plural(len(gone.submissions), "submission")
            return request.redirect(
                f"{HOME}/privacy",
                f"Erased {some} and {wording.plural(len(gone.training_examples), 'training example')}.",
            )
        found = erasure.find_as_actor(services, mailbox, workspace)
    except OwnerError as error:
        return request.page("inbox/privacy", error.status, found=None, error=error)
    rows = [
        (one, summaries.summarize(one, services.forms.by_id(one.form_id)))
        for one in erasure.newest(services, found, _LISTED)
    ]
    return request.page("inbox/privacy", found=found, rows=rows)
