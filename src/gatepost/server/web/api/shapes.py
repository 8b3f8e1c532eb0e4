"""The API's bodies and shared parameters, for the OpenAPI document."""

from typing import Annotated, Any, Literal

from fastapi import Query
from pydantic import BaseModel, BeforeValidator

from ....engine.policy import Policy, Strict
from ...models.access import Role
from ...models.form import FormSpec

PAGE = 50
Limit = Annotated[int, Query(ge=1, le=1000), BeforeValidator(lambda given: PAGE if given == "" else given)]
Json = dict[str, Any]


class FormValues(FormSpec):
    policy: Policy = Policy()  # type: ignore[assignment]


class Label(Strict):
    label: Literal["spam", "legit"] | None


class NewKey(Strict):
    name: str
    role: Role | None = None
    workspace: str | None = None
    """With the role `viewer`, `member` or `manager`."""
    form: str | None = None
    """With the role `checker`."""


class Workspace(Strict):
    slug: str
    name: str = ""


class WorkspaceChanges(Strict):
    slug: str | None = None
    name: str | None = None


class AuditEntry(BaseModel):
    id: int
    created_at: str
    actor: str
    network: str
    action: str
    workspace: str | None
    target: str
    detail: str


class AuditEntries(BaseModel):
    items: list[AuditEntry]
    next_cursor: str | None


class Finding(BaseModel):
    id: str
    points: int
    detail: str


class File(BaseModel):
    field: str
    name: str
    content_type: str
    size: int
    url: str | None


class Submission(BaseModel):
    id: str
    created_at: str
    status: Literal["inbox", "spam"]
    spam_reason: str | None
    doubtful: bool
    label: Literal["spam", "legit"] | None
    score: int
    content_score: float | None
    findings: list[Finding]
    subject: str | None
    origin: str | None
    network: str | None
    fields: dict[str, Any]
    files: list[File]


class Submissions(BaseModel):
    items: list[Submission]
    next_cursor: str | None


class SubmissionOfForm(Submission):
    form: str


class SubmissionsOfForms(BaseModel):
    items: list[SubmissionOfForm]
    next_cursor: str | None


class Event(BaseModel):
    id: int
    gate: str
    outcome: str
    reason: str
    count: int
    created_at: str
    last_at: str
    network: str
    origin: str | None
    agent: str | None
    submission_id: str | None


class Events(BaseModel):
    items: list[Event]
    next_cursor: str | None
