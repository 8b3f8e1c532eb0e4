"""The API's routes for forms."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Response

from ...manage import warnings
from ...manage.forms import form_copies, forms
from ...manage.inbox import activity, all_forms, submissions
from ...models.access import Permission
from ...models.form import Form
from ...models.records import to_json
from ...services import Services
from . import openapi, schemas
from .access import BaseUrl, NamedForm, needs
from .schemas import Json, Limit

Values = Annotated[dict[str, Any], Body()]

# The reply's schema is documented but not validated, since a form's secrets are masked in it.
_CREATED: Json = {"status_code": 201, "response_model": None, "responses": {201: {"model": schemas.Form}}}
_SHOWN: Json = {"response_model": None, "responses": {200: {"model": schemas.Form}}}


def add(api: APIRouter, services: Services) -> None:
    described = all_forms.Descriptions(services)

    def shown(base_url: str, form: Form, new_webhooks: frozenset[str] = frozenset()) -> Json:
        return forms.describe(services, form, base_url, new_webhooks) | {
            "warnings": [warning._asdict() for warning in warnings.form_warnings(services, form)]
        }

    @api.get("/forms", tags=["forms"], response_model=schemas.Forms)
    @needs(Permission.READ)
    def list_forms(base_url: BaseUrl, workspace: str | None = None) -> Response:
        items = described.all(all_forms.readable(services, workspace), base_url)
        return Response(to_json({"items": items}), media_type="application/json")

    @api.post("/forms", tags=["forms"], openapi_extra=openapi.body("NewForm"), **_CREATED)
    @needs(Permission.MANAGE)
    def create_form(base_url: BaseUrl, values: Values) -> Json:
        """Only `slug` is required. The reply shows each webhook's secret, this once."""
        return shown(base_url, *forms.create(services, values))

    @api.get("/forms/{slug}", tags=["forms"], **_SHOWN)
    @needs(Permission.READ)
    def get_form(base_url: BaseUrl, form: NamedForm) -> Json:
        """`policy` is what is in force, and `overrides` is the part that you set."""
        return shown(base_url, form)

    @api.patch("/forms/{slug}", tags=["forms"], openapi_extra=openapi.body("FormValues"), **_SHOWN)
    @needs(Permission.MANAGE)
    def update_form(base_url: BaseUrl, form: NamedForm, values: Values) -> Json:
        """Send only what changes. `policy` is merged key by key, and a null restores the preset's value."""
        return shown(base_url, *forms.update(services, form.spec.slug, values))

    @api.delete("/forms/{slug}", status_code=204, tags=["forms"])
    @needs(Permission.MANAGE)
    def delete_form(form: NamedForm) -> None:
        """Deletes its submissions and files too."""
        forms.delete(services, form.spec.slug)
        submissions.delete_orphan_files(services)

    @api.post("/forms/{slug}/copy", tags=["forms"], openapi_extra=openapi.body("NewForm"), **_CREATED)
    @needs(Permission.MANAGE)
    def copy_form(base_url: BaseUrl, form: NamedForm, values: Values) -> Json:
        """Send the copy's `slug`, and any key that should differ. Recipients and webhooks are not copied."""
        return shown(base_url, *form_copies.copy(services, form, values))

    @api.get("/forms/{slug}/events", tags=["forms"], response_model=schemas.Events)
    @needs(Permission.READ)
    def gate_log(form: NamedForm, limit: Limit = 100, cursor: schemas.NumberCursor = "") -> Json:
        items, next_cursor = activity.gate_log_page(services, form.id, cursor, limit)
        return {"items": items, "next_cursor": next_cursor}
