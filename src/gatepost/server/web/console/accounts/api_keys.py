"""The page for API keys."""

from typing import Any

from starlette.responses import Response

from ....errors import OwnerError
from ....manage.accounts import keys
from ....models.access import WORKSPACE_ROLES, Permission, Role
from ..request import HOME, ConsoleRequest


def show(
    request: ConsoleRequest, error: OwnerError | None = None, new: dict[str, Any] | None = None
) -> Response:
    only = request.chosen_workspace(Permission.MANAGE)
    listed = [key for key in keys.listed(request.services) if only in (None, key["workspace"])]
    return request.page(
        "accounts/keys", error.status if error else 200, error=error, new=new, keys=listed, only=only
    )


def change(request: ConsoleRequest) -> Response:
    role = request.field("role") or None
    try:
        if request.field("action") == "create":
            workspace = request.posted_workspace() if role in WORKSPACE_ROLES else None
            form = request.field("form") if role == Role.CHECKER else None
            return show(
                request, new=keys.create(request.services, request.field("name"), role, workspace, form)
            )
        keys.revoke(request.services, request.field("id"))
    except OwnerError as error:
        return show(request, error)
    return request.redirect(f"{HOME}/keys", "The key is revoked.")
