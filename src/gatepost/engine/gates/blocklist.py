"""The owner's list of senders whose posts are spam."""

from ..gate import Gate, Weight
from ..policy import Policy
from ..submission import Submission
from ..verdict import Finding


def check(submission: Submission) -> Finding | None:
    if what := submission.compiled.blocklist.match(submission.client.address, submission.mailbox):
        return Finding("blocklist", detail=f"The sender's {what} is on the block list.", _matched=what)
    return None


def still_listed(stored: Finding, was: tuple[str, ...], now: tuple[str, ...]) -> bool:
    """The exact IP address is not stored, so a match on it stands for as long as no entry is taken out."""
    return stored._matched == "address" and set(was) <= set(now)


def _carry(stored: Finding, was: Policy, policy: Policy) -> str | None:
    return stored.id if still_listed(stored, was.blocklist, policy.blocklist) else None


GATE = Gate(
    "blocklist",
    check,
    {
        "blocklist": Weight(
            100, "convicts", "The sender is on the block list.", conclusive=True, despite_allowlist=True
        )
    },
    is_on=lambda policy: policy.blocklist,
    rerun=True,
    carry=_carry,
    title="Block list",
    held_because="The sender is on your block list.",
    shown_with="reputation",
)
