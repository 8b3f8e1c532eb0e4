"""The home page, which lists all forms, and the pages that create, copy or move one."""

from typing import Any

from starlette.responses import Response

from ....errors import NotFound, OwnerError
from ....manage import warnings
from ....manage.forms import form_copies, forms
from ....manage.inbox import activity, all_forms
from ....models.access import DEFAULT_WORKSPACE
from ..request import MOST_COUNTED, ConsoleRequest, form_path
from . import overview

_DAYS = 30
_PAGE_SIZE = 20


def home(request: ConsoleRequest) -> Response:
    services, only = request.services, request.query.get("workspace")
    every = all_forms.readable(services, only)
    if len(every) == 1 and not (only or request.actor.admin):
        return request.redirect(form_path(every[0]))
    after = request.query.get("after", "").lower()
    rest = [form for form in every if form.spec.slug.lower() > after]
    shown = rest[:_PAGE_SIZE]
    found = warnings.warnings_by_form(services, shown)
    doubtful = all_forms.count_doubtful(services, shown, MOST_COUNTED)
    # The chart is of the listed forms, so that the page costs the same however many others there are.
    whole = activity.count_activity(services, shown, _DAYS)
    rows = [
        {
            "form": form,
            "totals": whole.totals_by_form[form.id],
            "doubtful": doubtful.get(form.id, 0),
            "warnings": len(found[form.id]),
        }
        for form in shown
    ]
    more = shown[-1].spec.slug if len(rest) > len(shown) else None
    return request.page(
        "forms/home",
        rows=rows,
        only=only,
        after=after,
        more=more,
        activity=whole,
        chart=overview.chart_for(whole),
    )


def not_found(request: ConsoleRequest) -> Response:
    """Catch every other path: redirect one that has a trailing slash, and answer 404 to the rest."""
    if (path := request.http.url.path).endswith("/"):
        return request.redirect(path.rstrip("/"))
    raise NotFound("There is no such page.")


def new_page(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    values = request.data or {"notify": request.user.email, "workspace": request.query.get("workspace", "")}
    return request.page("forms/new", error.status if error else 200, error=error, values=values)


def create(request: ConsoleRequest) -> Response:
    try:
        form = forms.create(request.services, _values(request, request.posted_workspace())).form
    except OwnerError as error:
        return new_page(request, error)
    return request.redirect(form_path(form, "/install"), "The form is ready for posts.")


def start_page(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    """The page after set-up. It configures the `contact` form that a new server has, or creates another."""
    values = request.data or {"name": "Contact", "slug": "contact", "notify": request.user.email}
    return request.page("forms/start", error.status if error else 200, error=error, values=values)


def start(request: ConsoleRequest) -> Response:
    values = _values(request, request.posted_workspace())
    try:
        wanted = request.field("slug") or forms.slug_from_name(
            values["name"], values["slug"], lambda slug: False
        )
        if existing := request.services.forms.named(wanted):
            # It may have been provisioned already, so it keeps its slug and its recipients.
            changes = {"name": values["name"], "notify": ",".join([*existing.spec.notify, values["notify"]])}
            form = forms.update(request.services, existing.spec.slug, changes).form
        else:
            form = forms.create(request.services, values).form
    except OwnerError as error:
        return start_page(request, error)
    return request.redirect(form_path(form, "/install"), "The form is ready for posts.")


def copy_page(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    spec = request.form().spec
    values = request.data or {"name": spec.title, "notify": request.user.email, "workspace": spec.workspace}
    return request.page(
        "forms/copy", error.status if error else 200, error=error, form=request.form(), values=values
    )


def copy(request: ConsoleRequest) -> Response:
    values = _values(request, request.field("workspace") or request.form().spec.workspace)
    try:
        form = form_copies.copy(request.services, request.form(), values).form
    except OwnerError as error:
        return copy_page(request, error)
    return request.redirect(form_path(form, "/install"), "The copy is ready for posts.")


def move(request: ConsoleRequest) -> Response:
    spec = request.form().spec
    workspace = request.field("workspace") or spec.workspace
    form = forms.update(request.services, spec.slug, {"workspace": workspace}).form
    told = f"Moved to {request.workspaces[workspace]}. Check who gets its messages."
    return request.redirect(form_path(form, "/delivery"), told)


def _values(request: ConsoleRequest, workspace: str) -> dict[str, Any]:
    """The posted settings of a new form.

    Most workspaces have a form called Contact, so a generated slug starts with the workspace's slug.
    """
    name, prefix = request.field("name"), "" if workspace == DEFAULT_WORKSPACE else workspace
    slug = request.field("slug") or forms.slug_from_name(
        f"{prefix} {name}", "form", request.services.forms.named
    )
    return {"name": name, "slug": slug, "notify": request.field("notify"), "workspace": workspace}
