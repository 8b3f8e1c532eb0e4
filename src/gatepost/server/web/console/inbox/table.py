"""A form's real messages as a table, with counts of each choice."""

from typing import Any
from urllib.parse import urlencode

from starlette.responses import Response

from ....errors import Invalid
from ....manage import warnings
from ....manage.inbox import submissions, triage
from ....manage.table import columns, reading
from ....manage.table.columns import cells_of
from ....manage.table.filters import FieldFilter, Selection
from ....models.states import Status
from ... import downloads
from ..request import MOST_COUNTED, ConsoleRequest, form_path

_MAX_TYPED = 200


def selected(request: ConsoleRequest) -> Selection:
    """Read the table's search and filters from the query string.

    `is.FIELD=` asks for an exact answer and `has.FIELD=` for words. The filter menu sends `field` and `has`.
    """
    query, filters = request.query, []
    for key, value in [*query.multi_items(), (f"has.{query.get('field', '')}", query.get("has", ""))]:
        kind, _, name = key.partition(".")
        if name and (kind == "is" or (kind == "has" and value.strip())):
            if max(len(name), len(value)) > _MAX_TYPED:
                raise Invalid(f"A filter takes at most {_MAX_TYPED} characters.")
            filters.append(FieldFilter(name, value.strip(), exact=kind == "is"))
    return Selection(query.get("q", "").strip()[:_MAX_TYPED], list(dict.fromkeys(filters)))


def parameters(selection: Selection, without: FieldFilter | None = None) -> list[tuple[str, str]]:
    """The query parameters for a selection: the inverse of `selected`."""
    pairs = [
        (f"{'is' if one.exact else 'has'}.{one.name}", one.value)
        for one in selection.filters
        if one != without
    ]
    return [*pairs, ("q", selection.typed)] if selection.typed else pairs


def show(request: ConsoleRequest) -> Response:
    services, form, query, selection = request.services, request.form(), request.query, selected(request)
    found = columns.find(form, reading.sample(services, form))
    shown = columns.shown(services, form, request.user.id, found)
    table = reading.read(
        services,
        form,
        selection,
        [column.name for column in found if column.is_choice and column.name in shown],
        query.get("cursor"),
        count_all="count" in query,
        keep_searching="further" in query,
    )
    known = [column.name for column in found]

    def link(*more: tuple[str, str], without: FieldFilter | None = None) -> str:
        return f"{form_path(form, '/table')}?{urlencode([*parameters(selection, without), *more])}".rstrip(
            "?"
        )

    progress = triage.progress_by_id(services, [item.id for item in table.items])
    return request.page(
        "inbox/table",
        form=form,
        table=table,
        rows=[(item, cells_of(item.fields), progress[item.id]) for item in table.items],
        names=[*known, *(name for name in shown if name not in known)],
        shown=shown,
        selection=selection,
        asked=parameters(selection),
        link=link,
        exactly=lambda name, value: FieldFilter(name, value, exact=True),
        cursor=query.get("cursor"),
        warnings=warnings.form_warnings(services, form),
        tried_all="count" in query,
        doubtful=submissions.count_doubtful(services, form, MOST_COUNTED),
    )


def pick_columns(request: ConsoleRequest) -> Response:
    """Save the user's choice of columns. It affects nobody else, so a viewer may do it."""
    names = [] if request.field("action") == "reset" else request.data.getlist("column")
    columns.pick(request.services, request.form(), request.user.id, names)
    return request.redirect(request.field("back"))


def export(request: ConsoleRequest) -> Response:
    services, form, selection = request.services, request.form(), selected(request)
    shown = columns.shown(services, form, request.user.id, columns.find(form, reading.sample(services, form)))

    def pick(fields: dict[str, Any]) -> dict[str, Any] | None:
        cells = cells_of(fields)
        if not selection.passes(cells):
            return None
        return {name: values[0] if len(values) == 1 else values for name, values in cells.items()} | fields

    format = request.query.get("format", "csv")
    return downloads.exported(
        services, form, format, Status.INBOX, request.base_url, q=selection.typed, columns=shown, pick=pick
    )
