"""The pages for workspaces, and the audit log."""

from collections import Counter

from starlette.responses import Response

from ....errors import OwnerError
from ....manage import audit
from ....manage.accounts import people, workspaces
from ....manage.forms import forms
from ....models.access import Permission
from ..request import HOME, ConsoleRequest

_HERE = f"{HOME}/workspaces"
_PAGE_SIZE = 50
ACTIONS = {
    "sign-in": "Signed in",
    "sign-in.fail": "Failed to sign in",
    "password.change": "Changed a password",
    "password.reset": "Reset a password",
    "two-factor.on": "Turned on two-factor log-in",
    "two-factor.off": "Turned off two-factor log-in",
    "two-factor.new-codes": "Made new recovery codes",
    "two-factor.require": "Set whether two-factor log-in is required",
    "user.invite": "Invited",
    "user.uninvite": "Withdrew an invitation",
    "user.add": "Added a user",
    "user.role": "Changed a role",
    "user.remove": "Removed a user",
    "user.recover": "Recovered an account",
    "key.create": "Created a key",
    "key.revoke": "Revoked a key",
    "form.create": "Created a form",
    "form.change": "Changed a form",
    "form.copy": "Copied a form",
    "form.move-in": "Moved a form in",
    "form.move-out": "Moved a form out",
    "form.delete": "Deleted a form",
    "submissions.export": "Exported submissions",
    "submissions.import": "Imported submissions",
    "server.restore": "Restored a backup",
    "submissions.delete": "Deleted submissions",
    "submissions.restore": "Undid a deletion",
    "submissions.label": "Labelled a submission",
    "submissions.report": "Reported a submission as spam",
    "file.download": "Downloaded a file",
    "sender.erase": "Erased a sender",
    "workspace.create": "Created a workspace",
    "workspace.change": "Changed a workspace",
    "workspace.delete": "Deleted a workspace",
    "server.mail": "Changed the mail settings",
    "server.secrets": "Changed the stored secrets",
}
"""The audit log's label for each action."""


def listing(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    return request.page(
        "accounts/workspaces",
        error.status if error else 200,
        error=error,
        form_counts=Counter(form.spec.workspace for form in request.services.forms.all()),
        user_counts=Counter(grant.workspace for _, grant in people.listed(request.services) if grant),
    )


def create(request: ConsoleRequest) -> Response:
    name = request.field("name")
    slug = forms.slug_from_name(name, "client", workspaces.names(request.services).__contains__)
    try:
        workspaces.create(request.services, slug, name)
    except OwnerError as error:
        return listing(request, error)
    return request.redirect(f"{_HERE}/{slug}", "The workspace is ready.")


def show(request: ConsoleRequest, error: OwnerError | None = None) -> Response:
    return request.page(
        "accounts/workspace", error.status if error else 200, error=error, slug=request.subject.workspace
    )


def change(request: ConsoleRequest) -> Response:
    slug = request.http.path_params["slug"]
    try:
        if request.field("action") == "delete":
            workspaces.delete(request.services, slug)
            return request.redirect(_HERE, "The workspace is deleted.")
        saved = workspaces.update(
            request.services, slug, request.field("slug") or None, request.field("name")
        )
    except OwnerError as error:
        return show(request, error)
    return request.redirect(f"{_HERE}/{saved['slug']}", "Saved.")


def audit_log(request: ConsoleRequest) -> Response:
    only, cursor = request.chosen_workspace(Permission.MANAGE), request.query.get("cursor")
    entries, next_cursor = audit.page(request.services, only, cursor, _PAGE_SIZE)
    return request.page(
        "accounts/audit", entries=entries, only=only, cursor=cursor, next_cursor=next_cursor, titles=ACTIONS
    )
