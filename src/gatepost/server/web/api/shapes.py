"""The API's bodies, for the OpenAPI document."""

from typing import Any, Literal

from pydantic import BaseModel

from ....engine.policy import Policy, Strict
from ...models.form import FormSpec


class FormValues(FormSpec):
    policy: Policy = Policy()  # type: ignore[assignment]


class Label(Strict):
    label: Literal["spam", "legit"] | None


class KeyName(Strict):
    name: str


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
