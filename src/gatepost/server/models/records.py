"""Rows of the database as plain data. Times are milliseconds since 1970."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import orjson

from ...engine.verdict import Caution, caution_in
from .states import DeliveryKind, DeliveryState, Label, Status, Triage

DAY = 86_400_000
CHECKED_BY = "key_id"
"""For a submission that came by `/check` or Akismet, the key in `meta` that holds the API key's id."""
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_json(value: Any) -> str:
    """Serialise for a text column. Unlike a JSON column, it keeps key order and takes an escaped NUL."""
    try:
        return orjson.dumps(value).decode()
    except TypeError:  # An integer past 64 bits.
        return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def millis(now: float) -> int:
    return int(now * 1000)


def moment(time: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=time)


def iso(time: int) -> str:
    seconds, milliseconds = divmod(time, 1000)
    return f"{_iso_second(seconds)}.{milliseconds:03}Z"


@lru_cache(maxsize=16)
def _iso_second(seconds: int) -> str:
    return moment(seconds * 1000).isoformat().removesuffix("+00:00")


class Target(NamedTuple):
    """Where a delivery goes: `mail` or `autoreply` to an e-mail address, or `webhook` by its id."""

    kind: DeliveryKind
    destination: str


@dataclass(frozen=True, slots=True)
class StoredFile:
    id: str
    field: str
    name: str
    content_type: str
    size: int
    stored: bool
    """False when only the name was kept: after a plain trap hit, or past the disk cap for spam."""

    def url(self, base_url: str) -> str | None:
        return f"{base_url}/api/v1/files/{self.id}" if self.stored else None


@dataclass(slots=True)
class StoredSubmission:
    """A row of `submissions`, with its JSON columns parsed and its files loaded."""

    id: str
    form_id: int
    created_at: int
    status: Status
    spam_reason: str | None
    doubtful: bool
    label: Label | None
    score: int
    content_score: float | None
    findings: list[dict[str, Any]]
    fields: dict[str, Any]
    meta: dict[str, Any]
    """Any of `subject` (from `_subject`), `origin` (a host), `network` (a /24 or /48), `imported`,
    `asked` (an `Asked`), `known` (the field settings that the content filter applied), and
    `matched` (by finding id, the trap or kind of list entry that matched)."""
    files: list[StoredFile] = field(default_factory=list)

    @property
    def caution(self) -> Caution | None:
        """What a message in the inbox may be all the same, until an owner marks it as legit."""
        if not self.findings or self.spam_reason or self.label == Label.LEGIT:
            return None
        return caution_in([finding["id"] for finding in self.findings])

    def as_dict(self, base_url: str) -> dict[str, Any]:
        """The shape that the API, exports and webhooks share."""
        return {
            "id": self.id,
            "created_at": iso(self.created_at),
            "status": self.status,
            "spam_reason": self.spam_reason,
            "doubtful": self.doubtful,
            "caution": self.caution,
            "label": self.label,
            "score": self.score,
            "content_score": self.content_score,
            "findings": self.findings,
            "subject": self.meta.get("subject"),
            "origin": self.meta.get("origin"),
            "network": self.meta.get("network"),
            "fields": self.fields,
            "files": [
                {
                    "field": file.field,
                    "name": file.name,
                    "content_type": file.content_type,
                    "size": file.size,
                    "url": file.url(base_url),
                }
                for file in self.files
            ],
            **({"known": self.meta["known"]} if "known" in self.meta else {}),
            **({"checked": True} if CHECKED_BY in self.meta else {}),
        }


class Delivery(NamedTuple):
    """One mail or webhook call in the outbox."""

    id: str
    form_id: int | None
    submission_id: str | None
    kind: DeliveryKind
    destination: str
    payload: str | None
    """For a delivery with no submission, such as a digest: JSON of `subject`, `text` and perhaps `html`."""
    state: DeliveryState
    attempts: int
    created_at: int
    due_at: int
    finished_at: int | None
    error: str | None
    lane: str
    """The queue that it waits in. Each destination has its own."""
    lease: str | None


def text_of(value: Any) -> str:
    """A field's value for a person to read."""
    if isinstance(value, str):
        return value
    if isinstance(value, list) and not any(isinstance(item, list | dict) for item in value):
        return ", ".join(map(text_of, value))
    return "" if value is None else to_json(value)


class Filter(NamedTuple):
    """The conditions that narrow a list of submissions. `since` and `before` are times."""

    reason: str | None = None
    doubtful: bool = False
    since: int | None = None
    before: int | None = None
    state: Triage | None = None
    hide_done: bool = False
    ids: Sequence[str] | None = None


class Progress(NamedTuple):
    """A submission's triage state (unread, read or done) and its note."""

    state: Triage
    note: str
