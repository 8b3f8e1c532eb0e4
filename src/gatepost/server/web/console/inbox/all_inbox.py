"""One inbox across all of a user's forms."""

from urllib.parse import urlencode

from starlette.responses import Response

from ....errors import Invalid
from ....manage.inbox import all_forms, search, undo
from ....models.records import Filter
from ..request import ConsoleRequest
from . import lists

_PAGE_SIZE = 50
_VIEWS = ("inbox", "doubtful", "spam", "all")


def listing(request: ConsoleRequest) -> Response:
    services, view = request.services, request.query.get("status", "inbox")
    if view not in _VIEWS:
        raise Invalid(f"status: must be one of {', '.join(_VIEWS)}")
    asked = {
        name: value for name in ("q", "workspace") if (value := request.query.get(name, "").strip()[:200])
    }
    forms = all_forms.readable(services, asked.get("workspace"))
    only = Filter(doubtful=view == "doubtful", hide_done=view == "inbox" and "q" not in asked)
    status, cursor, out_of_time = "spam" if only.doubtful else view, request.query.get("cursor"), False
    if "q" in asked:
        items, next_cursor, out_of_time = search.find(
            services, forms, asked["q"], status, only, cursor, _PAGE_SIZE
        )
    else:
        items, next_cursor = all_forms.page(services, forms, status, cursor, _PAGE_SIZE, only)
    by_id = {form.id: form for form in forms}
    return request.page(
        "inbox/all_inbox",
        view=view,
        views=_VIEWS,
        asked=asked,
        link=lambda **changes: "?" + urlencode({"status": view, **asked, **changes}),
        rows=lists.rows_of(request, items, by_id),
        last_step=undo.last(services, request.user.id),
        cursor=cursor,
        next_cursor=next_cursor,
        out_of_time=out_of_time,
    )
