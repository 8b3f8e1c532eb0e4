"""The posting page's host, once the owner has listed any."""

from ..gate import Gate, Weight
from ..hosts import host_matches, host_of, posting_page
from ..submission import Submission
from ..verdict import Finding


def check(submission: Submission) -> Finding | None:
    allowed = submission.compiled.policy.allowed_origins
    if "*" in allowed:
        return None
    host = host_of(posting_page(submission.headers) or "")
    if host is None:
        return Finding("origin-unknown")
    if host_matches(host, allowed):
        return None
    return Finding("origin-not-allowed", detail=f"Posted from {host}, which is not an allowed origin.")


GATE = Gate(
    "origin",
    check,
    {
        "origin-not-allowed": Weight(
            70,
            "convicts",
            "The posting page is not on an allowed host.",
            despite_allowlist=True,
            refusal="origin-not-allowed",
        ),
        "origin-unknown": Weight(0, "asks", "The request does not say which page posted it."),
    },
    about_client=True,
    is_on=lambda policy: policy.allowed_origins,
    rerun=True,
    title="Origin",
    held_because="It came from a page that is not allowed, and the sender was not told.",
)
