"""The API's routes for its own keys."""

from fastapi import APIRouter

from ...manage.accounts import keys
from ...models.access import Permission
from ...services import Services
from . import schemas
from .access import needs
from .schemas import Json


def add(api: APIRouter, services: Services) -> None:
    @api.get("/keys", tags=["keys"], response_model=schemas.Keys)
    @needs(Permission.MANAGE)
    def list_keys() -> Json:
        return {"items": keys.listed(services)}

    @api.post("/keys", status_code=201, tags=["keys"], response_model=schemas.CreatedKey)
    @needs(Permission.MANAGE)
    def create_key(body: schemas.NewKey) -> Json:
        """With `name` alone, an administrator's key. The reply shows the key, this once."""
        return keys.create(services, body.name, body.role, body.workspace, body.form)

    @api.delete("/keys/{id}", status_code=204, tags=["keys"])
    @needs(Permission.MANAGE)
    def revoke_key(id: str) -> None:
        keys.revoke(services, id)
