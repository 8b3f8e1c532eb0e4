"""Scores the text, and looks for the owner's keywords."""

from collections.abc import Mapping

from ..content import Assessment, assess, find_keyword, term_hashes_of
from ..fields.layout import UNKNOWN, Layout
from ..fields.separation import separate, split_consent_fields
from ..gate import Gate, Weight, completed
from ..names import SUBJECT
from ..policy import Policy
from ..questions import Assess, GateCoroutine
from ..submission import CompiledPolicy, Submission
from ..verdict import Finding

_INNOCENT = 0.3
_BORDERLINE = 0.5
_DEFAULT_THRESHOLD = Policy().content_threshold


def check(submission: Submission) -> GateCoroutine[list[Finding]]:
    compiled, fields = submission.compiled, submission.written
    policy = compiled.policy
    if not policy.content:
        return _keyword(fields, policy.keywords)
    written = separate(fields, compiled.layout, submission.origin)
    submission.known = compiled.layout.applied(fields, written.supplied)
    question = Assess(written.fields, compiled.learned, compiled.scope, submission.concealed)
    assessment = yield question
    # Asking again takes time, so where the verdict is concealed it must not depend on the first answer.
    if written.without_origin is not None and (assessment.score > _INNOCENT or submission.concealed):
        assessment = _fairer(assessment, (yield question._replace(fields=written.without_origin)))
    score, findings = _findings(fields, assessment, policy.keywords, policy.content_threshold)
    submission.content_score = score
    return findings


def inspect(
    fields: Mapping[str, object],
    keywords: tuple[str, ...] = (),
    layout: Layout = UNKNOWN,
    origin: str | None = None,
) -> tuple[float, list[Finding]]:
    """The score and findings that a form with the default policy and no labels would give."""
    written = separate(fields, layout, origin)
    assessment = assess(written.fields)
    if written.without_origin is not None and assessment.score > _INNOCENT:
        assessment = _fairer(assessment, assess(written.without_origin))
    score, findings = _findings(fields, assessment, keywords, _DEFAULT_THRESHOLD)
    return score, [completed(GATE, finding) for finding in findings]


def example_of(
    compiled: CompiledPolicy, fields: Mapping[str, object], subject: str | None, origin: str | None
) -> bytes:
    """The training example to store when the owner labels a submission: hashes of what its sender wrote."""
    # Joined wording stays in: `Learned.ignoring` sets it aside only for as long as it counts as the form's.
    fields = {**fields, SUBJECT: subject} if subject else fields
    written = separate(fields, compiled.layout, origin, keep_joined=True)
    own = written.fields
    if written.without_origin is not None and assess(written.without_origin).score <= _INNOCENT:
        own = written.without_origin
    # A notice in words that we do not know is in every post too, so learning it would condemn them all.
    rest, notices = split_consent_fields(own, compiled.layout.settings)
    if notices and assess(notices).score <= _DEFAULT_THRESHOLD:
        own = rest
    return term_hashes_of(own, assess(own).score)


def _fairer(as_sent: Assessment, without_origin: Assessment) -> Assessment:
    """`Origin` can be forged, so links to its host are excused only in a text that is plainly innocent."""
    return without_origin if without_origin.score <= _INNOCENT < as_sent.score else as_sent


def _findings(
    fields: Mapping[str, object], assessment: Assessment, keywords: tuple[str, ...], threshold: float
) -> tuple[float, list[Finding]]:
    """The content score and its findings. Clues explain the score, and add no points of their own."""
    score = round(assessment.score, 4)
    findings = _keyword(fields, keywords)
    if score > threshold:
        findings.append(
            Finding("content", detail=f"The text reads like spam: {score:.2f}, over {threshold:g}.")
        )
    elif score > _BORDERLINE:
        findings.append(
            Finding("content-borderline", detail=f"The text reads somewhat like spam: {score:.2f}.")
        )
    for id, detail in assessment.clues_under(threshold):
        findings.append(Finding(id, 0, detail))
    return score, findings


def _keyword(fields: Mapping[str, object], keywords: tuple[str, ...]) -> list[Finding]:
    keyword = find_keyword(fields, keywords) if keywords else None
    return [Finding("keyword", detail=f"The text holds your keyword “{keyword}”.")] if keyword else []


GATE = Gate(
    "content",
    check,
    {
        "content": Weight(70, "convicts", "The text reads like spam."),
        "content-borderline": Weight(10, "weak", "The text reads somewhat like spam."),
        "keyword": Weight(
            70, "convicts", "The text holds one of the form's keywords.", despite_allowlist=True
        ),
    },
    cap=70,
    is_on=lambda policy: policy.content or policy.keywords,
    looks_up=True,
    open_ended=True,  # For the filter's clues.
    marks_sender=True,
    rerun=True,
    title="Content",
    phrase="the content filter",
    held_because="Its text reads like spam, or holds one of your keywords.",
)
