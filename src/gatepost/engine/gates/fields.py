"""The owner's required and e-mail fields, and that something was sent at all."""

from ..gate import Gate
from ..mailboxes import valid_mailbox
from ..submission import Submission
from ..verdict import FieldError


def check(submission: Submission) -> list[FieldError]:
    policy, fields = submission.compiled.policy, submission.fields
    errors = []
    for name in policy.required_fields:
        if name in submission.files:
            continue
        if name not in fields:
            errors.append(FieldError("REQUIRED_FIELD_MISSING", name, "is required"))
        elif _empty(fields[name]):
            errors.append(FieldError("REQUIRED_FIELD_EMPTY", name, "is required"))
    for name in policy.email_fields:
        value = fields.get(name)
        values = value if isinstance(value, list) else [value]
        if not all(_empty(item) or (isinstance(item, str) and valid_mailbox(item)) for item in values):
            errors.append(FieldError("TYPE_EMAIL", name, "must be an e-mail address"))
    # A filled trap counts as input, or this error would tell a bot which field is the trap.
    has_input = submission.trap_hit or submission.files
    if not (errors or has_input) and all(map(_empty, submission.written.values())):
        errors.append(FieldError("EMPTY", None, "The form is empty. Each input needs a name attribute."))
    return errors


def _empty(value: object) -> bool:
    if isinstance(value, str):
        return not value or value.isspace()
    if isinstance(value, list):
        return all(map(_empty, value))
    return value is None or value == {}


GATE = Gate("fields", check, {}, rerun=True, title="Fields")
