"""Reading, labelling, releasing and deleting submissions."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import sqlalchemy as sa

from ....engine.fields.identity import find_mailbox
from ....engine.gates.content import example_of
from ....engine.mailboxes import canonical
from ....engine.scoring import Ruling, found, is_doubtful, rule
from ....engine.verdict import Action, Finding
from ...errors import Invalid, NotFound
from ...models.form import Form
from ...models.ids import ID_PATTERN, time_of
from ...models.records import Filter, StoredFile, StoredSubmission, to_json
from ...models.reviews import is_wanted, may_hold
from ...models.states import Label, SpamReason, Status
from ...services import Services
from ...store.database import lock
from ...store.forms import daily_counts, training_examples
from ...store.outbox import reviews
from ...store.retention import life_cycle
from ...store.submissions import files, receipts, submissions
from ...store.submissions.submissions import conditions
from .. import paging

log = logging.getLogger("gatepost")

EVERYTHING = Filter()


class LabelState(NamedTuple):
    """A submission's label and folder: what Undo puts back."""

    label: str | None
    spam_reason: str | None
    doubtful: bool


class _Labelling(NamedTuple):
    """A label that is ready to be stored."""

    id: str
    form: Form
    label: str | None
    example: bytes
    sender: str | None


def checked_id(id: str, what: str = "submission") -> str:
    if not ID_PATTERN.fullmatch(id):
        raise NotFound(f"There is no such {what}.")
    return id


def page(
    services: Services,
    form: Form,
    status: str,
    cursor: str | None,
    limit: int,
    *,
    oldest_first: bool = False,
    only: Filter = EVERYTHING,
) -> tuple[list[StoredSubmission], str | None]:
    if status not in (*Status, "all"):
        raise Invalid("status: must be inbox, spam or all")
    paging.check_cursor(cursor, ID_PATTERN)
    with services.db.read() as connection:
        return submissions.page(
            connection,
            form.id,
            status,
            cursor,
            limit,
            oldest_first=oldest_first,
            where=conditions(only),
            max_bytes=paging.PAGE_BYTES,
        )


def count_doubtful(services: Services, form: Form, most: int) -> int:
    with services.db.read() as connection:
        return submissions.count_spam(connection, form.id, Filter(doubtful=True), most)


def existing(services: Services, form: Form, ids: Sequence[str]) -> list[str]:
    """Those of `ids` that the form still has."""
    with services.db.read() as connection:
        return submissions.existing(connection, form.id, [id for id in ids if ID_PATTERN.fullmatch(id)])


def get(services: Services, id: str) -> StoredSubmission:
    with services.db.read() as connection:
        return _existing(connection, id)


def form_of(services: Services, submission: StoredSubmission) -> Form:
    services.forms.refresh()
    if form := services.forms.by_id(submission.form_id):
        return form
    raise NotFound("There is no such submission.")


def label(services: Services, ids: Sequence[str], label: str | None) -> None:
    """Mark as `spam` or `legit`: move each one, deliver it if that is due, and learn from it.

    None takes a label back: the example is forgotten, and the submission stays where it is. In spam it
    is then doubtful, unless the gates found a conclusive sign of a bot.
    """
    if label not in (*Label, None):
        raise Invalid("label: must be spam, legit or null")
    labellings = [_prepare_label(services, id, label) for id in ids]
    # One transaction, so that the filter is refitted once however many there are.
    with services.db.write() as connection:
        for form_id in sorted({one.form.id for one in labellings}):
            lock(connection, form_id)
        for one in labellings:
            _store_label(services, connection, one)
    services.forms.refresh()
    services.wake()


def restore_labels(
    services: Services, form: Form, given: str | None, before: Mapping[str, LabelState]
) -> None:
    """Undo the label `given`. Submissions that were deleted or labelled otherwise since are left alone."""
    labellings = []
    for id, state in before.items():
        with suppress(NotFound):
            labellings.append(_prepare_label(services, id, state.label))
    with services.db.write() as connection:
        lock(connection, form.id)
        for one in labellings:
            current = submissions.get(connection, one.id, for_update=True)
            if current and current.label == given:
                _store_label(services, connection, one)
                _, reason, doubtful = before[one.id]
                # With no targets, cancelled deliveries are revived and no new ones are made.
                labelled = _existing(connection, one.id)
                submissions.move(connection, labelled, reason, (), services.now(), doubtful=doubtful)
    services.forms.refresh()


def _prepare_label(services: Services, id: str, label: str | None) -> _Labelling:
    """Do the slow part, which scores the text, before the write lock is taken."""
    seen = get(services, id)
    form, meta = services.forms.by_id(seen.form_id) or form_of(services, seen), seen.meta
    example = (
        example_of(form.compiled, seen.fields, meta.get("subject"), meta.get("origin")) if label else b""
    )
    return _Labelling(id, form, label, example, find_mailbox(seen.fields, form.compiled.layout.settings))


def _store_label(services: Services, connection: sa.Connection, labelling: _Labelling) -> None:
    id, form, label, example, sender = labelling
    submission, now = _existing(connection, id, for_update=True), services.now()
    reason = submission.spam_reason
    if label is None:
        training_examples.forget_submission(connection, id)
    else:
        if label == Label.LEGIT:
            reason = None
        elif reason in (None, SpamReason.QUOTA, SpamReason.CHALLENGE, SpamReason.REVIEW):
            reason = SpamReason.OWNER
        mailbox = services.keys.hash(canonical(sender)) if sender else None
        training_examples.put(
            connection, form.id, id, is_spam=label == Label.SPAM, trace=example, mailbox=mailbox, now=now
        )
    targets = form.targets(sender, submission.fields)
    doubtful = label is None and reason is not None and _may_be_real(submission)
    submissions.move(connection, submission, reason, targets, now, label=label, doubtful=doubtful)


def _may_be_real(held: StoredSubmission) -> bool:
    """Whether a held submission is doubtful once unlabelled. A spam label cleared the flag: recompute it."""
    if held.label is None:
        return held.doubtful
    findings = tuple(Finding(**stored) for stored in held.findings)
    return is_doubtful(Ruling(Action.SPAM, held.score, findings), held.content_score)


def pass_challenge(services: Services, form: Form, id: str, finding: Finding) -> bool:
    """Release a submission whose challenge was answered; spam stays spam. `finding` records the answer.

    False if the answer came too late, and its sender must be told to send the message again.
    """
    with services.db.write() as connection:
        lock(connection, form.id)
        held, now = submissions.get(connection, id, for_update=True), services.now()
        # While the challenge is open, a missing row is dropped spam, which the reply must not reveal.
        late = time_of(id) < now - life_cycle.CHALLENGE_OPEN
        if late and not (held and form.compiled.policy.keep_spam_days):
            return False
        receipts.close_challenge(connection, id)
        if held is None or held.form_id != form.id or any(one["id"] == finding.id for one in held.findings):
            return True
        if held.spam_reason != SpamReason.CHALLENGE:
            submissions.set_findings(connection, id, to_json([*held.findings, finding.as_dict()]))
            return True
        findings = [*(Finding(**stored) for stored in held.findings), finding]
        if over_quota := daily_counts.quota_is_used_up(connection, form.id, form.spec.monthly_quota, now):
            findings.append(found("quota"))
        ruling = rule(findings, form.compiled.policy)
        reason = (
            ruling.reason if ruling.action is not Action.ACCEPT else SpamReason.QUOTA if over_quota else None
        )
        submissions.move(
            connection,
            held,
            reason,
            form.targets(find_mailbox(held.fields, form.compiled.layout.settings), held.fields),
            now,
            score=ruling.score,
            findings=to_json([finding.as_dict() for finding in ruling.findings]),
            doubtful=reason is not None,
        )
        if is_wanted(form.compiled.policy, reason, ruling.findings, held.content_score):
            reviews.add(connection, form.id, [id], now, hold=may_hold(form.compiled.policy))
    services.wake()
    return True


def delete(services: Services, ids: Sequence[str]) -> int:
    """Delete submissions for good, with their files and deliveries. What their labels taught stays."""
    with services.db.write() as connection:
        deleted = submissions.delete(connection, [checked_id(id) for id in ids])
    delete_orphan_files(services)
    return deleted


def delete_orphan_files(services: Services) -> None:
    """Delete the bytes of files whose submission is gone. What fails now is tried at the next pruning."""
    while True:
        with services.db.read() as connection:
            ids = files.orphans(connection, 200)
        if not ids:
            return
        try:
            for id in ids:
                services.file_storage.delete(id)
        except OSError as error:
            log.warning("Files could not be deleted: %s", error)
            return
        with services.db.write(durable=False) as connection:
            files.delete(connection, ids)


def open_file(services: Services, id: str) -> tuple[StoredFile, Iterator[bytes]]:
    with services.db.read() as connection:
        file = files.get(connection, checked_id(id, "file"))
    if file is None or not file.stored:
        raise NotFound("There is no such file.")
    try:
        return file, services.file_storage.read(id)
    except FileNotFoundError:
        raise NotFound("The file is missing from storage.") from None


def _existing(connection: sa.Connection, id: str, *, for_update: bool = False) -> StoredSubmission:
    if submission := submissions.get(connection, checked_id(id), for_update=for_update):
        return submission
    raise NotFound("There is no such submission.")
