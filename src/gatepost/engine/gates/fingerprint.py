"""Gate 7, second half: looks for signs that a program controls the browser."""

from ..policy import Policy
from ..scoring import found
from ..signals import Signals, formspree_session
from ..submission import Submission
from ..verdict import Finding


def check(policy: Policy, submission: Submission, signals: Signals | None) -> list[Finding]:
    if not policy.behaviour:
        return []
    if signals and signals.marks:
        marks = ", ".join(sorted({mark for mark in signals.marks if mark.isidentifier()})) or "unnamed"
        return [found("automation", f"The browser shows marks of automation: {marks}.")]
    headless = "HeadlessChrome" in submission.headers.get("user-agent", "")
    if headless or formspree_session(submission).get("webdriver") is True:
        return [found("headless-hint")]
    return []
