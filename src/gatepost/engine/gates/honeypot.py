"""Gate 4: fields that people never see, and so leave empty."""

from ..policy import Policy
from ..scoring import found
from ..submission import Submission
from ..verdict import Finding

_SCRIPT_FAULTS = ("undefined", "null", "0", "off")


def check(policy: Policy, submission: Submission) -> Finding | None:
    doubtful = None
    for name in policy.honeypot_fields:
        if name not in submission.posted:
            continue
        for text in _texts(submission.posted[name]):
            if text in ("", "false"):
                continue
            if text in _SCRIPT_FAULTS:
                detail = f"The trap {name} held '{text}', which looks like a fault in the page's script."
            elif any(text in _texts(value) for value in submission.fields.values()):
                detail = f"The trap {name} repeated another field, which looks like autofill."
            else:
                return found("honeypot", f"The trap {name}, which people never see, was filled in.", name)
            doubtful = found("honeypot-doubtful", detail, name)
            break
    return doubtful


def _texts(value: object) -> list[str]:
    items = value if isinstance(value, list) else [value]
    return [str(item).strip().casefold() for item in items if item is not None and item != {}]
