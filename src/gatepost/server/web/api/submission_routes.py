"""The API's routes for submissions, with their files and deliveries."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse

from ...errors import NotFound
from ...manage import access, audit
from ...manage.delivery import deliveries
from ...manage.exports.export import MAX_QUERY, MEDIA_TYPES
from ...manage.inbox import all_forms, submissions
from ...models.access import Permission
from ...services import Services
from .. import downloads
from . import openapi, schemas
from .access import BaseUrl, NamedForm, needs
from .schemas import PAGE, Json, Limit

Status = Literal["inbox", "spam", "all"]


def add(api: APIRouter, services: Services) -> None:
    def with_deliveries(base_url: str, id: str) -> Response:
        submission = submissions.get(services, id)
        sent = [
            deliveries.describe(services, delivery)
            for delivery in deliveries.submission_deliveries(services, id)
        ]
        return JSONResponse(submission.as_dict(base_url) | {"deliveries": sent})

    @api.get("/forms/{slug}/submissions", tags=["submissions"], response_model=schemas.Submissions)
    @needs(Permission.READ)
    def list_submissions(
        base_url: BaseUrl,
        form: NamedForm,
        status: Status = "inbox",
        limit: Limit = PAGE,
        cursor: schemas.IdCursor = "",
    ) -> Response:
        """Newest first. A page of very large submissions may be shorter than `limit`."""
        items, next_cursor = submissions.page(services, form, status, cursor, limit)
        return JSONResponse({"items": [item.as_dict(base_url) for item in items], "next_cursor": next_cursor})

    @api.get("/submissions", tags=["submissions"], response_model=schemas.SubmissionsOfForms)
    @needs(Permission.READ)
    def list_all_submissions(
        base_url: BaseUrl,
        workspace: str | None = None,
        status: Status = "inbox",
        limit: Limit = PAGE,
        cursor: schemas.IdCursor = "",
    ) -> Response:
        """Across all the forms that the key reaches, newest first. Each names its `form`."""
        forms = all_forms.readable(services, workspace)
        slugs = {form.id: form.spec.slug for form in forms}
        found, next_cursor = all_forms.page(services, forms, status, cursor, limit)
        items = [item.as_dict(base_url) | {"form": slugs[item.form_id]} for item in found]
        return JSONResponse({"items": items, "next_cursor": next_cursor})

    @api.get(
        "/forms/{slug}/export",
        tags=["submissions"],
        response_class=Response,
        responses=openapi.download(*MEDIA_TYPES.values()),
    )
    @needs(Permission.READ)
    def export(
        base_url: BaseUrl,
        form: NamedForm,
        format: Literal["csv", "xlsx", "json", "jsonl"] = "csv",
        status: Status = "inbox",
        q: Annotated[str, Query(max_length=MAX_QUERY)] = "",
    ) -> Response:
        """Streamed, oldest first. `q` is a search, as in the console."""
        return downloads.exported(services, form, format, status, base_url, q=q)

    @api.get("/submissions/{id}", tags=["submissions"], response_model=schemas.WholeSubmission)
    @needs(Permission.READ)
    def get_submission(base_url: BaseUrl, id: str) -> Response:
        """With its `deliveries`."""
        return with_deliveries(base_url, id)

    @api.post(
        "/submissions/{id}/label",
        tags=["submissions"],
        response_model=schemas.WholeSubmission | schemas.Labelled,
    )
    @needs(Permission.LABEL)
    def label_submission(base_url: BaseUrl, id: str, body: schemas.Label) -> Response:
        """`legit` moves it to the inbox and delivers it, once. Both labels teach the filter; null forgets.

        A checker key gets only `id` and `label` back.
        """
        submissions.label(services, [id], body.label)
        if not access.current().can(Permission.READ):
            return JSONResponse({"id": id, "label": body.label})
        return with_deliveries(base_url, id)

    @api.delete("/submissions/{id}", status_code=204, tags=["submissions"])
    @needs(Permission.DELETE)
    def delete_submission(request: Request, id: str) -> None:
        if not submissions.delete(services, [id]):
            raise NotFound("There is no such submission.")
        audit.record(services, "submissions.delete", request.state.subject.form, detail=id)

    @api.get(
        "/files/{id}",
        tags=["submissions"],
        response_class=Response,
        responses=openapi.download("application/octet-stream"),
    )
    @needs(Permission.READ)
    def download_file(id: str) -> Response:
        return downloads.file(services, id)

    @api.post("/deliveries/{id}/resend", tags=["submissions"], response_model=schemas.Delivery)
    @needs(Permission.RESEND)
    def resend_delivery(id: str) -> Json:
        return deliveries.describe(services, deliveries.resend(services, id))
