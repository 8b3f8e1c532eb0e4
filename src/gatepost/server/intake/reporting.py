"""Tells the owner about posts: entries in the gate log, and notices about the form's set-up."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ...engine import names
from ...engine.scoring import is_plain_trap_hit
from ...engine.verdict import Action, Verdict
from ..models.records import StoredFile
from ..models.states import Loss, Outcome, SpamReason
from ..runtime import captcha_notices
from ..runtime.gate_log import GateLog
from ..store.submissions.new_submissions import Stored
from .post import Post

_FILE_TYPE = re.compile(
    r"\.(pdf|docx?|odt|rtf|txt|pages|xlsx?|ods|csv|pptx?|jpe?g|png|gif|webp|heic|tiff?|svg|zip|mp[34])$",
    re.IGNORECASE,
)
_FILE_NAME = re.compile(r"C:\\fakepath\\.+|[^\s/\\:@?]+( [^\s/\\:@?]+){0,5}")
_WRITTEN = re.compile(r"message|comment|subject|question|text|body|note", re.IGNORECASE)


def log_outcome(log: GateLog, post: Post, verdict: Verdict, outcome: Outcome, id: str | None = None) -> None:
    client = post.submission.client
    gate, reason = verdict.gate or "score", verdict.reason or "score"
    log.record(post.form.id, gate, outcome, reason, client.address, client.headers, id)


def log_stored(log: GateLog, post: Post, verdict: Verdict, stored: Stored) -> None:
    """Log a post that was answered with success, unless it reached the inbox without suspicion."""
    if stored.how == "repeat":
        return
    if stored.how == "dropped":
        log_outcome(log, post, verdict, Outcome.DROPPED)
        return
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


def count_unkept_files(log: GateLog, post: Post, verdict: Verdict, listed: Sequence[StoredFile]) -> None:
    if count := sum(not file.stored for file in listed):
        log.loss(post.form.id, Loss.TRAP_FILE if is_plain_trap_hit(verdict) else Loss.FILE, count)


def note_setup_faults(log: GateLog, post: Post, verdict: Verdict) -> None:
    """Record what this post shows about the form's keys or the page that sent it."""
    for finding in verdict.findings:
        if finding.id == "captcha-misconfigured":
            log.notice(post.form.id, finding.id, finding.detail)
    captcha_notices.note(log, post.form, verdict)
    if verdict.action is not Action.ACCEPT:
        return
    posted = post.submission.posted
    if not names.NOT_OBEYED.isdisjoint(posted):
        asked = ", ".join(sorted(names.NOT_OBEYED.intersection(posted)))
        log.notice(post.form.id, "ignored-fields", f"A post sent {asked}, which is ignored.")
    if not (post.uploads or post.check) and (name := _field_with_file_name(post)):
        detail = f"The field {name[:60]!r} held the name of a file, but no file came with it."
        log.notice(post.form.id, "file-name-only", detail)
    scripted = names.SIGNALS in posted or names.SIGNALS_HEADER in post.submission.headers
    if scripted and not post.form.compiled.policy.expect_script:
        log.notice(post.form.id, "script-seen", "")


def _field_with_file_name(post: Post) -> str | None:
    """A form without `enctype` sends a file input's name as text, and nothing else shows the fault."""
    for name, value in post.submission.fields.items():
        text = value[0] if type(value) is list and value else value
        if type(text) is not str or len(text) > 255 or not _FILE_TYPE.search(text[-6:]):
            continue
        multipart = "multipart" in post.submission.headers.get("content-type", "")
        if not multipart and _FILE_NAME.fullmatch(text) and not _WRITTEN.search(name):
            return name
    return None
