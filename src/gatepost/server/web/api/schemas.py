"""The pydantic schemas of the API's requests and replies, and its shared parameters."""

from typing import Annotated, Any, Literal

from fastapi import Query
from pydantic import BaseModel, BeforeValidator, Field

from ....engine.policy import Policy, Strict
from ....engine.presets import PRESETS
from ....engine.verdict import Caution
from ...models.access import WORKSPACE_SLUG, Role
from ...models.form import FormSpec
from ...models.ids import ID_PATTERN
from ...models.states import DeliveryKind, DeliveryState

PAGE = 50
Limit = Annotated[int, Query(ge=1, le=1000), BeforeValidator(lambda given: PAGE if given == "" else given)]
Json = dict[str, Any]
FORM_SLUG = "^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$"


def _documented(**rules: Any) -> Any:
    """Constraints for the OpenAPI document only. `manage` enforces them, with its own error messages."""
    return Field(json_schema_extra=rules)


def _cursor(pattern: str) -> Any:
    rule: Json = {"pattern": f"^({pattern})?$"}
    return Query(description="The `next_cursor` of the page before.", json_schema_extra=rule)


IdCursor = Annotated[str, _cursor(ID_PATTERN.pattern)]
NumberCursor = Annotated[str, _cursor("[0-9]{1,17}")]
WorkspaceSlug = Annotated[str, _documented(pattern=f"^{WORKSPACE_SLUG.pattern}$")]


class FormSettings(FormSpec):
    preset: Annotated[str, _documented(enum=list(PRESETS))] = "balanced"
    policy: Policy = Policy()  # type: ignore[assignment]


class FormWarning(BaseModel):
    kind: str
    detail: str
    remedy: str


class Form(FormSettings):
    """`policy` is what is in force, and `overrides` is the part that you set. Secrets are left out."""

    overrides: Json
    captcha_secret_set: bool
    url: str
    created_at: str
    quota_used: int
    warnings: list[FormWarning]


class Forms(BaseModel):
    items: list[Form]


class Label(Strict):
    label: Literal["spam", "legit"] | None


class Labelled(Label):
    """All that a checker key gets back."""

    id: str


class NewKey(Strict):
    name: Annotated[str, _documented(minLength=1, maxLength=100)]
    role: Role | None = None
    workspace: str | None = None
    """With the role `viewer`, `member` or `manager`."""
    form: str | None = None
    """With the role `checker`."""


class _Key(BaseModel):
    id: str
    name: str
    role: Role
    workspace: str | None
    form: str | None


class CreatedKey(_Key):
    key: str


class ListedKey(_Key):
    created_at: str
    last_used_at: str | None


class Keys(BaseModel):
    items: list[ListedKey]


class Workspace(Strict):
    slug: WorkspaceSlug
    name: Annotated[str, _documented(maxLength=200)] = ""


class Workspaces(BaseModel):
    items: list[Workspace]


class WorkspaceChanges(Strict):
    slug: WorkspaceSlug | None = None
    name: Annotated[str, _documented(maxLength=200)] | None = None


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
    caution: Caution | None = Field(description="What a message in the inbox may be all the same.")
    label: Literal["spam", "legit"] | None
    score: int
    content_score: float | None
    findings: list[Finding]
    subject: str | None
    origin: str | None
    network: str | None
    fields: dict[str, Any]
    files: list[File]
    known: Json = {}
    """The form's field settings that the content filter applied, if there were any."""
    checked: bool = False
    """Whether it was only checked, for another backend, and so is never delivered."""


class Delivery(BaseModel):
    id: str
    kind: DeliveryKind
    destination: str
    state: DeliveryState
    attempts: int
    error: str | None
    next_attempt_at: str | None
    finished_at: str | None


class WholeSubmission(Submission):
    deliveries: list[Delivery]


class Submissions(BaseModel):
    items: list[Submission]
    next_cursor: str | None


class SubmissionOfForm(Submission):
    form: str


class SubmissionsOfForms(BaseModel):
    items: list[SubmissionOfForm]
    next_cursor: str | None


class Fault(BaseModel):
    code: str
    message: str
    field: str = ""


class Problem(BaseModel):
    type: str
    title: str
    status: int
    detail: str
    ok: Literal[False]
    success: Literal[False]
    message: str
    error: str
    errors: list[Fault]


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
