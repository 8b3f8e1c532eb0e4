"""Traps: fields that people never see, and so leave empty."""

from ..gate import Gate, Weight
from ..policy import Policy
from ..submission import Submission
from ..verdict import Finding

_SCRIPT_FAULTS = ("undefined", "null", "0", "off")


def check(submission: Submission) -> Finding | None:
    submission.trap_hit = _filled_trap(submission)
    return submission.trap_hit


def _filled_trap(submission: Submission) -> Finding | None:
    doubtful = None
    for name in filter(submission.posted.__contains__, submission.compiled.policy.honeypot_fields):
        for text in _texts(submission.posted[name]):
            if text in ("", "false"):
                continue
            if text in _SCRIPT_FAULTS:
                detail = f"The trap {name} held '{text}', which looks like a fault in the page's script."
            elif any(text in _texts(value) for value in submission.fields.values()):
                detail = f"The trap {name} repeated another field, which looks like autofill."
            else:
                detail = f"The trap {name}, which people never see, was filled in."
                return Finding("honeypot", detail=detail, _matched=name)
            doubtful = Finding("honeypot-doubtful", detail=detail, _matched=name)
            break
    return doubtful


def _texts(value: object) -> list[str]:
    items = value if isinstance(value, list) else [value]
    return [str(item).strip().casefold() for item in items if item is not None and item != {}]


def _carry(stored: Finding, was: Policy, policy: Policy) -> str | None:
    """A trap's value is not stored, so a hit stands for as long as that field is a trap."""
    return stored.id if stored._matched in policy.honeypot_fields else None


GATE = Gate(
    "honeypot",
    check,
    {
        "honeypot": Weight(
            100,
            "convicts",
            "A field that people never see was filled in.",
            conclusive=True,
            despite_allowlist=True,
        ),
        "honeypot-doubtful": Weight(
            70, "convicts", "A trap was filled, perhaps by autofill.", despite_allowlist=True
        ),
    },
    is_on=lambda policy: policy.honeypot_fields,
    marks_sender=True,
    rerun=True,
    carry=_carry,
    title="Honeypot",
    phrase="traps",
)
