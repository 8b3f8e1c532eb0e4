"""The lists of a form's submissions, and the gate log."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple
from urllib.parse import urlencode

from starlette.responses import Response

from .....engine.fields.identity import identify
from ....errors import Invalid
from ....manage import warnings
from ....manage.inbox import activity, search, submissions, summaries, triage, undo
from ....manage.table import columns, reading
from ....models.form import Form
from ....models.records import DAY, Filter, Progress, StoredSubmission
from ....models.states import Status, Triage
from ....runtime.gate_log import NO_FORM
from ... import downloads
from ..request import MOST_COUNTED, ConsoleRequest, form_path

_PAGE_SIZE = 50
_INBOX_VIEWS = ("inbox", "unread", "done")
_VIEWS = (*_INBOX_VIEWS, "doubtful", "spam", "all")
_LISTED_ANSWERS = 8
_FILTER_PARAMETERS = ("q", "reason", "from", "to", "tz")


class ListQuery(NamedTuple):
    """The view and filters in a list's query string. Its export takes the same parameters."""

    view: str
    asked: dict[str, str]
    status: str
    only: Filter


class Row(NamedTuple):
    submission: StoredSubmission
    summary: summaries.Summary
    progress: Progress
    form: Form


def list_query(request: ConsoleRequest, view: str | None = None) -> ListQuery:
    view = view or request.query.get("status", "inbox")
    if view not in _VIEWS:
        raise Invalid(f"status: must be one of {', '.join(_VIEWS)}")
    asked = {
        name: value for name in _FILTER_PARAMETERS if (value := request.query.get(name, "").strip()[:200])
    }
    if view in _INBOX_VIEWS:
        asked.pop("reason", None)
    if not asked.keys() & {"from", "to"}:
        asked.pop("tz", None)
    only = _filter(asked, doubtful=view == "doubtful")
    if view in _INBOX_VIEWS:
        # What is done leaves the inbox, but a search there still finds it.
        state = None if view == "inbox" else Triage(view)
        only = only._replace(state=state, hide_done=not state and "q" not in asked)
        return ListQuery(view, asked, Status.INBOX, only)
    return ListQuery(view, asked, "spam" if only.doubtful or only.reason else view, only)


def listing(request: ConsoleRequest) -> Response:
    services, form, cursor = request.services, request.form(), request.query.get("cursor")
    if not request.query and columns.suit_a_table(form, reading.sample(services, form, 10)):
        return request.redirect(form_path(form, "/table"))
    view, asked, status, only = list_query(request)
    if "q" in asked:
        items, next_cursor, out_of_time = search.find(
            services, form, asked["q"], status, only, cursor, _PAGE_SIZE
        )
    else:
        items, next_cursor = triage.page(services, form, status, only, cursor, _PAGE_SIZE)
        out_of_time = False
    return request.page(
        "inbox/inbox",
        form=form,
        view=view,
        asked=asked,
        link=lambda **changes: "?" + urlencode({"status": view, **asked, **changes}),
        rows=rows_of(request, items, {form.id: form}),
        has_any=bool(items or submissions.page(services, form, Status.INBOX, None, 1)[0]),
        last_step=undo.last(services, request.user.id),
        cursor=cursor,
        next_cursor=next_cursor,
        out_of_time=out_of_time,
        doubtful=submissions.count_doubtful(services, form, MOST_COUNTED),
        warnings=warnings.form_warnings(services, form),
    )


def rows_of(
    request: ConsoleRequest, items: Sequence[StoredSubmission], forms: Mapping[int, Form]
) -> list[Row]:
    progress = triage.progress_by_id(request.services, [item.id for item in items])
    return [
        Row(item, _summary(item, forms[item.form_id]), progress[item.id], forms[item.form_id])
        for item in items
    ]


def _summary(item: StoredSubmission, form: Form) -> summaries.Summary:
    """Summarize a row. If it has no message, show its first answers, each with its field's name."""
    summary, found = summaries.summarize(item, form), identify(item.fields, form.compiled.layout.settings)
    if columns.has_message(form, found) or len(answers := columns.other_answers(item.fields, found)) < 2:
        return summary
    first = list(answers.items())[:_LISTED_ANSWERS]
    return summary._replace(
        text=" · ".join(f"{name[:40]}: {', '.join(values)[:60]}" for name, values in first)
    )


def _filter(asked: dict[str, str], *, doubtful: bool) -> Filter:
    reason = asked.get("reason")
    if reason and not re.fullmatch("[a-z0-9_-]+", reason):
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


def export(request: ConsoleRequest) -> Response:
    form, format = request.form(), request.query.get("format", "csv")
    _, asked, status, only = list_query(request)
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
    entries, next_cursor = activity.gate_log_page(
        request.services, form.id if form else NO_FORM, cursor, _PAGE_SIZE
    )
    context = {"entries": entries, "cursor": cursor, "next_cursor": next_cursor, "doubtful": doubtful}
    return request.page("inbox/log" if form else "inbox/unmatched_log", form=form, **context)
