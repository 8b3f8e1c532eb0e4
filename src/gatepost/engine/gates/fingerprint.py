"""Signs that a program controls the browser."""

from ..gate import Gate, Weight
from ..signals import formspree_session
from ..submission import Submission
from ..verdict import Finding


def check(submission: Submission) -> Finding | None:
    signals = submission.signals
    if signals and signals.marks:
        marks = ", ".join(sorted({mark for mark in signals.marks if mark.isidentifier()})) or "unnamed"
        return Finding("automation", detail=f"The browser shows marks of automation: {marks}.")
    headless = "HeadlessChrome" in submission.headers.get("user-agent", "")
    if headless or formspree_session(submission.headers).get("webdriver") is True:
        return Finding("headless-hint")
    return None


GATE = Gate(
    "fingerprint",
    check,
    {
        "automation": Weight(55, "adds", "The browser says that a program controls it.", conclusive=True),
        "headless-hint": Weight(15, "weak", "The request's headers suggest an automated browser."),
    },
    cap=55,
    about_client=True,
    is_on=lambda policy: policy.behaviour,
    title="Fingerprint",
    shown_with="behaviour",
)
