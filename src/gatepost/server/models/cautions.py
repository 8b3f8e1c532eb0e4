"""The notice on a delivered message that may be a pitch or a scam. The console, mail and chat share it."""

from typing import NamedTuple

from ...engine.verdict import CAUTIONS
from ...text import printable
from .records import StoredSubmission

_MAX_DETAIL = 400
_WORDS = {
    "pitch": ("This may be a sales pitch.", ""),
    "scam": ("This may be a scam.", "Check who sent it before you open a link, pay or send goods."),
}
_AS_THE_HEADLINE = "It may be a sales pitch, above all here:"
"""The filter's clue must make sense alone, so it opens with what the headline has just said."""


class CautionNotice(NamedTuple):
    headline: str
    detail: str
    """Why, in the filter's words. It quotes the visitor, so it must be shown as plain text."""
    advice: str

    @property
    def text(self) -> str:
        return " ".join(filter(None, self))


def caution_notice(submission: StoredSubmission) -> CautionNotice | None:
    if not (caution := submission.caution):
        return None
    detail = next(one["detail"] for one in submission.findings if CAUTIONS.get(one["id"]) == caution)
    headline, advice = _WORDS[caution]
    if detail.startswith(_AS_THE_HEADLINE):
        detail = "This sentence counted most:" + detail.removeprefix(_AS_THE_HEADLINE)
    return CautionNotice(headline, printable(detail[:_MAX_DETAIL]), advice)
