"""One inbox across all of a user's forms."""

from urllib.parse import urlencode

from starlette.responses import Response

from ...errors import Invalid
from ...manage import all_forms, audit, search, submissions, summaries
from ...models.access import Permission
from ...store.submissions import Filter
from . import wording
from .request import ConsoleRequest

_A_PAGE = 50
_VIEWS = ("inbox", "doubtful", "spam", "all")
_DONE = {
    "delete": "Deleted {}.",
    "spam": "Marked {} as spam.",
    "legit": "Marked {} as legit, now in the inbox.",
}


def listing(request: ConsoleRequest) -> Response:
    services, view = request.services, request.query.get("status", "inbox")
    if view not in _VIEWS:
        raise Invalid(f"status: must be one of {', '.join(_VIEWS)}")
    asked = {
        name: value for name in ("q", "workspace") if (value := request.query.get(name, "").strip()[:200])
    }
    forms, only = all_forms.readable(services, asked.get("workspace")), Filter(doubtful=view == "doubtful")
    status, cursor, out_of_time = "spam" if only.doubtful else view, request.query.get("cursor"), False
    if "q" in asked:
        items, next_cursor, out_of_time = search.find(
            services, forms, asked["q"], status, only, cursor, _A_PAGE
        )
    else:
        items, next_cursor = all_forms.page(services, forms, status, cursor, _A_PAGE, only)
    by_id = {form.id: form for form in forms}
    return request.page(
        "all_inbox",
        view=view,
        views=_VIEWS,
        asked=asked,
        link=lambda **changes: "?" + urlencode({"status": view, **asked, **changes}),
        rows=[(item, summaries.of(item, by_id[item.form_id]), by_id[item.form_id]) for item in items],
        cursor=cursor,
        next_cursor=next_cursor,
        out_of_time=out_of_time,
    )


def act(request: ConsoleRequest) -> Response:
    """Label or delete the ticked submissions. If the user may not for one of them, none is changed."""
    services, action, back = request.services, request.field("action"), request.field("back")
    needed = Permission.DELETE if action == "delete" else Permission.LABEL
    groups = all_forms.by_form(services, request.data.getlist("id")[:1000], needed)
    if not groups or action not in _DONE:
        return request.redirect(back, "Select one or more submissions first.", "warn")
    for form, ids in groups:
        if action == "delete":
            submissions.delete(services, ids)
            audit.record(services, "submissions.delete", form, detail=wording.plural(len(ids), "submission"))
        else:
            submissions.label(services, ids, action)
    count = sum(len(ids) for _, ids in groups)
    return request.redirect(back, _DONE[action].format(wording.plural(count, "submission")))
