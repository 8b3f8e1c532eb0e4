"""The lists of submissions, acting on several at once, and the gate log."""

import re
from datetime import UTC, datetime
from typing import NamedTuple
from urllib.parse import urlencode

from starlette.responses import Response

from ...errors import Invalid
from ...manage import access, events, search, submissions, summaries, warnings
from ...models.access import Permission
from ...models.form import Form
from ...models.records import DAY
from ...runtime.gate_log import NO_FORM
from ...store.submissions import Filter
from .. import downloads
from . import wording
from .request import ConsoleRequest

MOST_COUNTED = 100
_A_PAGE = 50
_VIEWS = ("inbox", "doubtful", "spam", "all")
_ASKED = ("q", "reason", "from", "to", "tz")


class Shown(NamedTuple):
    """What a list's address asks for. Its export takes the same."""

    view: str
    asked: dict[str, str]
    status: str
    only: Filter


def shown(request: ConsoleRequest) -> Shown:
    view = request.query.get("status", "inbox")
    if view not in _VIEWS:
        raise Invalid(f"status: must be one of {', '.join(_VIEWS)}")
    asked = {name: value for name in _ASKED if (value := request.query.get(name, "").strip()[:200])}
    if view == "inbox":
        asked.pop("reason", None)
    if not asked.keys() & {"from", "to"}:
        asked.pop("tz", None)
    only = _filter(asked, doubtful=view == "doubtful")
    return Shown(view, asked, "spam" if only.doubtful or only.reason else view, only)


def listing(request: ConsoleRequest) -> Response:
    services, form, cursor = request.services, request.form(), request.query.get("cursor")
    view, asked, status, only = shown(request)
    if "q" in asked:
        items, next_cursor, out_of_time = search.find(
            services, form, asked["q"], status, only, cursor, _A_PAGE
        )
    else:
        items, next_cursor = submissions.page(services, form, status, cursor, _A_PAGE, only=only)
        out_of_time = False
    return request.page(
        "inbox",
        form=form,
        view=view,
        asked=asked,
        link=lambda **changes: "?" + urlencode({"status": view, **asked, **changes}),
        rows=[(item, summaries.of(item, form)) for item in items],
        cursor=cursor,
        next_cursor=next_cursor,
        out_of_time=out_of_time,
        doubtful=submissions.count_doubtful(services, form, MOST_COUNTED),
        warnings=warnings.of(services, form),
    )


def _filter(asked: dict[str, str], *, doubtful: bool) -> Filter:
    reason = asked.get("reason")
    if reason and not re.fullmatch("[a-z-]+", reason):
        raise Invalid("reason: choose one from the list")
    try:
        # The page's script says how many minutes the reader's zone is behind UTC.
        shift = max(-1440, min(int(asked.get("tz", 0)), 1440)) * 60_000
        since, before = (
            int(datetime.strptime(asked[name], "%Y-%m-%d").replace(tzinfo=UTC).timestamp()) * 1000
            + shift
            + more
            if name in asked
            else None
            for name, more in (("from", 0), ("to", DAY))
        )
    except ValueError:
        raise Invalid("Write dates as 2026-03-31.") from None
    return Filter(reason, doubtful, since, before)


def act(request: ConsoleRequest) -> Response:
    """Label or delete the ticked submissions. A submission's own page posts here too."""
    services, action, back = request.services, request.field("action"), request.field("back")
    ids = submissions.existing(services, request.form(), request.data.getlist("id")[:1000])
    if not ids:
        return request.redirect(back, "Select one or more submissions first.", "warn")
    some = wording.plural(len(ids), "submission")
    if action == "delete":
        access.require(Permission.DELETE, request.form())
        submissions.delete(services, ids)
        request.audit("submissions.delete", some)
        return request.redirect(back, f"Deleted {some}.")
    submissions.label(services, ids, None if action == "unlabel" else action)
    told = {"spam": f"Marked {some} as spam.", "legit": f"Marked {some} as legit, now in the inbox."}
    return request.redirect(back, told.get(action, "The label is forgotten."))


def export(request: ConsoleRequest) -> Response:
    form, format = request.form(), request.query.get("format", "csv")
    _, asked, status, only = shown(request)
    return downloads.exported(
        request.services, form, format, status, request.base_url, q=asked.get("q", ""), only=only
    )


def gate_log(request: ConsoleRequest) -> Response:
    form = request.form()
    return _log(request, form, submissions.count_doubtful(request.services, form, MOST_COUNTED))


def unmatched_log(request: ConsoleRequest) -> Response:
    """The posts that reached no form."""
    return _log(request, None, 0)


def _log(request: ConsoleRequest, form: Form | None, doubtful: int) -> Response:
    cursor = request.query.get("cursor")
    entries, next_cursor = events.page(request.services, form.id if form else NO_FORM, cursor, _A_PAGE)
    context = {"entries": entries, "cursor": cursor, "next_cursor": next_cursor, "doubtful": doubtful}
    return request.page("log" if form else "unmatched_log", form=form, **context)
