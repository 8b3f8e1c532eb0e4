"""The API's routes. Each only translates between HTTP and a call into `manage`."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BeforeValidator

from ...errors import NotFound
from ...manage import deliveries, events, forms, keys, submissions, warnings
from ...models.form import Form
from ...services import Services
from .. import downloads
from ..visitors import Visitors
from . import shapes

Values = Annotated[dict[str, Any], Body()]
Status = Literal["inbox", "spam", "all"]
_PAGE = 50
Limit = Annotated[int, Query(ge=1, le=1000), BeforeValidator(lambda given: _PAGE if given == "" else given)]
Json = dict[str, Any]

# `manage` checks these bodies, as it does for the CLI and the console; the schema is here to describe them.
_FORM_BODY = {
    "requestBody": {"content": {"application/json": {"schema": {"$ref": "#/components/schemas/FormValues"}}}}
}


def router(services: Services) -> APIRouter:
    api = APIRouter()
    visitors = Visitors(services)

    def base_url(request: Request) -> str:
        return visitors.base_url(request.scope, request.headers)

    def shown(request: Request, form: Form, new_webhooks: frozenset[str] = frozenset()) -> Json:
        described = forms.describe(services, form, base_url(request), new_webhooks)
        return described | {"warnings": [warning._asdict() for warning in warnings.of(services, form)]}

    def whole(request: Request, id: str) -> Response:
        submission = submissions.get(services, id)
        sent = [deliveries.describe(services, delivery) for delivery in deliveries.of(services, id)]
        return JSONResponse(submission.as_dict(base_url(request)) | {"deliveries": sent})

    @api.get("/forms", tags=["forms"])
    def list_forms(request: Request) -> Json:
        return {"items": [shown(request, form) for form in forms.listed(services)]}

    @api.post("/forms", status_code=201, tags=["forms"], openapi_extra=_FORM_BODY)
    def create_form(request: Request, values: Values) -> Json:
        """Only `slug` is required. The reply shows each webhook's secret, this once."""
        return shown(request, *forms.create(services, values))

    @api.get("/forms/{slug}", tags=["forms"])
    def get_form(request: Request, slug: str) -> Json:
        """`policy` is what is in force, and `overrides` is the part that you set."""
        return shown(request, forms.get(services, slug))

    @api.patch("/forms/{slug}", tags=["forms"], openapi_extra=_FORM_BODY)
    def update_form(request: Request, slug: str, values: Values) -> Json:
        """Send only what changes. `policy` is merged key by key, and a null restores the preset's value."""
        return shown(request, *forms.update(services, slug, values))

    @api.delete("/forms/{slug}", status_code=204, tags=["forms"])
    def delete_form(slug: str) -> None:
        """Deletes its submissions and files too."""
        forms.delete(services, slug)
        submissions.delete_orphan_files(services)

    @api.get("/forms/{slug}/submissions", tags=["submissions"], response_model=shapes.Submissions)
    def list_submissions(
        request: Request, slug: str, status: Status = "inbox", limit: Limit = _PAGE, cursor: str | None = None
    ) -> Response:
        """Newest first. A page of very large submissions may be shorter than `limit`."""
        items, next_cursor = submissions.page(services, forms.get(services, slug), status, cursor, limit)
        base = base_url(request)
        return JSONResponse({"items": [item.as_dict(base) for item in items], "next_cursor": next_cursor})

    @api.get("/forms/{slug}/export", tags=["submissions"])
    def export(
        request: Request, slug: str, format: Literal["csv", "jsonl"] = "csv", status: Status = "inbox"
    ) -> Response:
        return downloads.exported(services, forms.get(services, slug), format, status, base_url(request))

    @api.get("/forms/{slug}/events", tags=["forms"], response_model=shapes.Events)
    def gate_log(slug: str, limit: Limit = 100, cursor: str | None = None) -> Json:
        items, next_cursor = events.page(services, forms.get(services, slug).id, cursor, limit)
        return {"items": items, "next_cursor": next_cursor}

    @api.get("/submissions/{id}", tags=["submissions"], response_model=shapes.Submission)
    def get_submission(request: Request, id: str) -> Response:
        """With its `deliveries`."""
        return whole(request, id)

    @api.post("/submissions/{id}/label", tags=["submissions"], response_model=shapes.Submission)
    def label_submission(request: Request, id: str, body: shapes.Label) -> Response:
        """`legit` moves it to the inbox and delivers it, once. Both labels teach the filter; null forgets."""
        submissions.label(services, [id], body.label)
        return whole(request, id)

    @api.delete("/submissions/{id}", status_code=204, tags=["submissions"])
    def delete_submission(id: str) -> None:
        if not submissions.delete(services, [id]):
            raise NotFound("There is no such submission.")

    @api.get("/files/{id}", tags=["submissions"])
    def download_file(id: str) -> Response:
        return downloads.file(services, id)

    @api.post("/deliveries/{id}/resend", tags=["submissions"])
    def resend_delivery(id: str) -> Json:
        return deliveries.describe(services, deliveries.resend(services, id))

    @api.get("/keys", tags=["keys"])
    def list_keys() -> Json:
        return {"items": keys.listed(services)}

    @api.post("/keys", status_code=201, tags=["keys"])
    def create_key(body: shapes.KeyName) -> Json:
        """The reply shows the key, this once."""
        return keys.create(services, body.name)

    @api.delete("/keys/{id}", status_code=204, tags=["keys"])
    def revoke_key(id: str) -> None:
        keys.revoke(services, id)

    return api
