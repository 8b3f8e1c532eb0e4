"""The API's routes for workspaces and the audit log."""

from fastapi import APIRouter

from ...manage import audit
from ...manage.accounts import workspaces
from ...models.access import Permission
from ...services import Services
from . import schemas
from .access import needs
from .schemas import Json, Limit


def add(api: APIRouter, services: Services) -> None:
    @api.get("/workspaces", tags=["workspaces"], response_model=schemas.Workspaces)
    @needs(Permission.READ)
    def list_workspaces() -> Json:
        return {"items": [{"slug": slug, "name": name} for slug, name in workspaces.names(services).items()]}

    @api.post("/workspaces", status_code=201, tags=["workspaces"], response_model=schemas.Workspace)
    @needs(Permission.ADMINISTER)
    def create_workspace(body: schemas.Workspace) -> Json:
        return workspaces.create(services, body.slug, body.name)

    @api.get("/workspaces/{slug}", tags=["workspaces"], response_model=schemas.Workspace)
    @needs(Permission.READ)
    def get_workspace(slug: str) -> Json:
        return {"slug": slug, "name": workspaces.names(services)[slug]}

    @api.patch("/workspaces/{slug}", tags=["workspaces"], response_model=schemas.Workspace)
    @needs(Permission.ADMINISTER)
    def update_workspace(slug: str, body: schemas.WorkspaceChanges) -> Json:
        """Its forms, people and keys follow a new slug."""
        return workspaces.update(services, slug, body.slug, body.name)

    @api.delete("/workspaces/{slug}", status_code=204, tags=["workspaces"])
    @needs(Permission.ADMINISTER)
    def delete_workspace(slug: str) -> None:
        """It must have no forms. Its roles, invitations and keys go with it."""
        workspaces.delete(services, slug)

    @api.get("/audit", tags=["workspaces"], response_model=schemas.AuditEntries)
    @needs(Permission.MANAGE)
    def audit_log(
        workspace: str | None = None, limit: Limit = 100, cursor: schemas.NumberCursor = ""
    ) -> Json:
        """Newest first."""
        items, next_cursor = audit.page(services, workspace, cursor, limit)
        return {"items": items, "next_cursor": next_cursor}
