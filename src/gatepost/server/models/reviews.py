"""The second opinion: which messages get one, how long it may take, and what can go wrong."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Literal, NamedTuple

from ...engine.gates import BUILT_IN
from ...engine.policy import Policy
from ...engine.scoring import Ruling, is_doubtful
from ...engine.verdict import Action, Finding
from .states import SpamReason

ANSWER_WITHIN = 50_000
"""How long after a message arrives the model's answer still counts."""
HOLD = 55_000
"""How long deliveries wait at most. With the worker's poll, that is under a minute."""
MAX_WAITING = 200
"""For one form. Further messages keep their first verdict, so a flood costs no more than this."""
RELEASED = "released_by_review"
"""The key in a submission's `meta` which says that the second opinion released it."""

_NOT_ASKED = BUILT_IN.refusing | {"allowlist"}
"""Posts that were stored only to keep their refusal silent, and senders whom the owner trusts."""


class Review(NamedTuple):
    """A submission that waits for its second opinion."""

    id: str
    form_id: int
    submission_id: str
    queued_at: int
    lease: str | None
    """Set once a worker is asking the model."""

    @property
    def deadline(self) -> int:
        return self.queued_at + ANSWER_WITHIN


class Opinion(NamedTuple):
    verdict: Literal["real", "spam", "unsure"]
    reason: str
    """One line of plain text. A visitor may have steered what it says."""


class FaultKind(StrEnum):
    """The values are the kinds of the form's warnings."""

    NOT_SET_UP = "review-not-set-up"
    FAULT = "review-fault"
    LATE = "review-late"
    CAP = "review-cap"


class Fault(NamedTuple):
    """Why a message got no second opinion. `cause` and `remedy` are one line each, for any owner to read."""

    kind: FaultKind
    cause: str
    remedy: str
    reply: str = ""
    """What the model's server said. It may quote a message, so only the doctor shows it, for its own test."""


NOT_SET_UP = Fault(
    FaultKind.NOT_SET_UP,
    "The server has no model to ask.",
    "Set GATEPOST_REVIEW_URL and GATEPOST_REVIEW_MODEL on every node, or turn the second opinion off.",
)
LATE = Fault(
    FaultKind.LATE,
    f"No answer came within {ANSWER_WITHIN // 1000} seconds.",
    "Check that the worker and the model are running. Keep the model loaded, or choose a quicker one.",
)
BACKLOG = Fault(
    FaultKind.LATE,
    f"{MAX_WAITING} of the form's messages were already waiting for the model.",
    "If that was a flood, lower the form's rate limit. Otherwise check the worker and the model.",
)
OVER_CAP = Fault(
    FaultKind.CAP,
    "The form has used its share of the daily cap.",
    "It starts again at midnight UTC. For more, raise GATEPOST_REVIEW_DAILY_CAP.",
)


def is_wanted(
    policy: Policy, spam_reason: str | None, findings: Sequence[Finding], content_score: float | None
) -> bool:
    """Whether to ask about a message with this verdict. A challenged one must pass first."""
    if not policy.review or spam_reason == SpamReason.CHALLENGE:
        return False
    ids = {finding.id for finding in findings}
    if not ids.isdisjoint(_NOT_ASKED):
        return False
    stopped = spam_reason not in (None, SpamReason.QUOTA) or "monitor" in ids
    return not stopped or is_doubtful(Ruling(Action.SPAM, 0, tuple(findings)), content_score)


def may_hold(policy: Policy) -> bool:
    """Monitor mode delivers everything, and a form that keeps no spam has no Doubtful folder."""
    return not policy.monitor and policy.keep_spam_days > 0
