"""Tells the owner about posts: entries in the gate log, and notices about the form's set-up."""

from dataclasses import replace

from ...engine import names
from ...engine.verdict import Action, Verdict
from ..models.states import Outcome, SpamReason
from ..runtime.gate_log import GateLog
from ..store.new_submissions import Stored
from .post import Post


def log_outcome(log: GateLog, post: Post, verdict: Verdict, outcome: Outcome, id: str | None = None) -> None:
    client = post.submission.client
    gate, reason = verdict.gate or "score", verdict.reason or "score"
    log.record(post.form.id, gate, outcome, reason, client.address, client.headers, id)


def log_stored(log: GateLog, post: Post, verdict: Verdict, stored: Stored) -> None:
    """Log a stored post, unless it reached the inbox without suspicion."""
    if stored.spam_reason == SpamReason.QUOTA:
        verdict, outcome = replace(verdict, gate="quota", reason=SpamReason.QUOTA), Outcome.SPAM
    elif stored.spam_reason:
        outcome = Outcome.CHALLENGED if stored.spam_reason == SpamReason.CHALLENGE else Outcome.SPAM
    elif verdict.gate:
        monitored = any(finding.id == "monitor" for finding in verdict.findings)
        outcome = Outcome.MONITORED if monitored else Outcome.SUSPICIOUS
    else:
        return
    log_outcome(log, post, verdict, outcome, stored.id)


def note_setup_faults(log: GateLog, post: Post, verdict: Verdict) -> None:
    """Record what this post shows about the form's keys or the page that sent it."""
    for finding in verdict.findings:
        if finding.id == "captcha-misconfigured":
            log.notice(post.form.id, finding.id, finding.detail)
    if verdict.action is not Action.ACCEPT:
        return
    posted = post.submission.posted
    if not names.NOT_OBEYED.isdisjoint(posted):
        asked = ", ".join(sorted(names.NOT_OBEYED.intersection(posted)))
        log.notice(post.form.id, "ignored-fields", f"A post sent {asked}, which is ignored.")
    scripted = names.SIGNALS in posted or names.SIGNALS_HEADER in post.submission.headers
    if scripted and not post.form.setup.policy.expect_script:
        log.notice(post.form.id, "script-seen", "")
