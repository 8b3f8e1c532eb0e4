"""Gate 9: scores the text, and looks for the owner's keywords."""

from collections.abc import Mapping

from ..content import Assessment, assess, find_keyword
from ..policy import Policy
from ..questions import Assess, GateCoroutine
from ..scoring import found
from ..submission import Setup
from ..verdict import Finding

_BORDERLINE = 0.5
_DEFAULT_THRESHOLD = Policy().content_threshold


def check(setup: Setup, fields: Mapping[str, object]) -> GateCoroutine[tuple[float | None, list[Finding]]]:
    policy = setup.policy
    if not policy.content:
        return None, _keyword(fields, policy.keywords)
    assessment = yield Assess(fields, setup.learned)
    return _findings(fields, assessment, policy.keywords, policy.content_threshold)


def inspect(fields: Mapping[str, object], keywords: tuple[str, ...] = ()) -> tuple[float, list[Finding]]:
    """The score and findings that a form with default settings and no labels would give."""
    return _findings(fields, assess(fields), keywords, _DEFAULT_THRESHOLD)


def _findings(
    fields: Mapping[str, object], assessment: Assessment, keywords: tuple[str, ...], threshold: float
) -> tuple[float, list[Finding]]:
    """The content score and its findings. Clues explain the score, and add no points of their own."""
    score = round(assessment.score, 4)
    findings = _keyword(fields, keywords)
    if score > threshold:
        findings.append(found("content", f"The text reads like spam: {score:.2f}, over {threshold:g}."))
    elif score > _BORDERLINE:
        findings.append(found("content-borderline", f"The text reads somewhat like spam: {score:.2f}."))
    for id, detail in assessment.clues:
        findings.append(Finding(id, 0, detail))
    return score, findings


def _keyword(fields: Mapping[str, object], keywords: tuple[str, ...]) -> list[Finding]:
    keyword = find_keyword(fields, keywords) if keywords else None
    return [found("keyword", f"The text holds your keyword “{keyword}”.")] if keyword else []
