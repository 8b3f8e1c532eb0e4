"""What the gates conclude about a submission."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal

Caution = Literal["pitch", "scam"]
CAUTIONS: dict[str, Caution] = {"caution-scam": "scam", "caution-pitch": "pitch"}
"""The content clues that put a caution on a message, the graver first."""


def caution_in(finding_ids: Collection[str]) -> Caution | None:
    return next((caution for id, caution in CAUTIONS.items() if id in finding_ids), None)


class Action(StrEnum):
    """What to do with a submission."""

    ACCEPT = "accept"
    CHALLENGE = "challenge"
    SPAM = "spam"
    REJECT = "reject"


@dataclass(frozen=True, slots=True)
class Finding:
    """One thing a gate noticed, and the points that it added to the score."""

    id: str
    points: int = 0
    detail: str = ""
    _matched: str = field(default="", repr=False, compare=False, kw_only=True)
    """What a rule matched, for code to read: a trap's name, or the kind of a list's entry. Not public."""

    def as_dict(self) -> dict[str, Any]:
        return {"id": self.id, "points": self.points, "detail": self.detail}


@dataclass(frozen=True, slots=True)
class FieldError:
    """A fault that the sender can correct. The codes are those that Formspree's clients know."""

    code: str
    field: str | None
    message: str


@dataclass(frozen=True, slots=True)
class Challenge:
    """The CAPTCHA that would release a submission. `level` (0-3) makes the built-in one harder."""

    provider: str
    site_key: str = ""
    level: int = 0


@dataclass(frozen=True, slots=True)
class Verdict:
    """The action to take, and why."""

    action: Action
    score: int = 0
    findings: tuple[Finding, ...] = ()
    reason: str | None = None
    """Why it is held (`honeypot`, `content`, ...) or refused (`rate-limited`, ...)."""
    gate: str | None = None
    """The gate that weighed most. None when the submission is accepted without suspicion."""
    content_score: float | None = None
    doubtful: bool = False
    """Held with no conclusive sign of a bot, so it may be real."""
    keep: bool = True
    """False for a silent flood past its cap, which is counted and not stored."""
    fields: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """What the visitor wrote, without traps, tokens, signals and control fields."""
    errors: tuple[FieldError, ...] = ()
    retry_after: int | None = None
    challenge: Challenge | None = None
    """What to ask the sender. The server and the integrations ask it of spam too, to hide the verdict."""

    @property
    def caution(self) -> Caution | None:
        """What an accepted message may be all the same: `pitch` or `scam`. Send it no auto-reply."""
        return caution_in([one.id for one in self.findings]) if self.action is Action.ACCEPT else None
