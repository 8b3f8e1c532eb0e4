"""All forms at a glance, and making one."""

import re
import unicodedata
from typing import Any

from starlette.responses import Response

from ...errors import NotFound, OwnerError
from ...manage import access, activity, forms, submissions, warnings
from ...models.access import Permission
from . import chart
from .inbox import MOST_COUNTED
from .request import ConsoleRequest, form_path

_DAYS = 30
_FORMS_A_PAGE = 20


def home(request: ConsoleRequest) -> Response:
    services = request.services
    every = access.forms_with(services, Permission.READ)
    after = request.query.get("after", "").lower()
    rest = [form for form in every if form.spec.slug.lower() > after]
    rows = [
        {
            "form": form,
            "totals": activity.of(services, [form], _DAYS).totals,
            "doubtful": submissions.count_doubtful(services, form, MOST_COUNTED),
            "warnings": len(warnings.of(services, form)),
        }
        for form in rest[:_FORMS_A_PAGE]
    ]
    whole = activity.of(services, every, _DAYS)
    more = rest[_FORMS_A_PAGE - 1].spec.slug if len(rest) > _FORMS_A_PAGE else None
    return request.page("home", rows=rows, more=more, activity=whole, chart=chart.of(whole))


def elsewhere(request: ConsoleRequest) -> Response:
    if (path := request.http.url.path).endswith("/"):
        return request.redirect(path.rstrip("/"))
    raise NotFound("There is no such page.")


def new_page(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    values = request.data or {"notify": request.user.email}
    return request.page("new", error.status if error else 200, error=error, values=values)


def create(request: ConsoleRequest) -> Response:
    try:
        form = forms.create(request.services, _values(request)).form
    except OwnerError as error:
        return new_page(request, error)
    return request.redirect(form_path(form, "/install"), "The form is ready for posts.")


def start_page(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    """The step after set-up. It offers the `contact` form of a first start, or makes another."""
    values = request.data or {"name": "Contact", "slug": "contact", "notify": request.user.email}
    return request.page("start", error.status if error else 200, error=error, values=values)


def start(request: ConsoleRequest) -> Response:
    values = _values(request)
    try:
        if existing := request.services.forms.named(values["slug"]):
            # It may have been provisioned already, so it keeps its address and its recipients.
            changes = {"name": values["name"], "notify": ",".join([*existing.spec.notify, values["notify"]])}
            form = forms.update(request.services, existing.spec.slug, changes).form
        else:
            form = forms.create(request.services, values).form
    except OwnerError as error:
        return start_page(request, error)
    return request.redirect(form_path(form, "/install"), "The form is ready for posts.")


def _values(request: ConsoleRequest) -> dict[str, Any]:
    name = request.field("name")
    letters = unicodedata.normalize("NFKD", name.lower()).encode("ascii", "ignore").decode()
    slug = request.field("slug") or "-".join(re.findall("[a-z0-9]+", letters))[:64]
    return {"name": name, "slug": slug, "notify": request.field("notify")}
