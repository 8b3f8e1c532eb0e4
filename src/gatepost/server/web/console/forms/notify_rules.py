"""The Delivery page's rows of rules that choose recipients by a field's value."""

import re
from itertools import takewhile

from ....errors import OwnerError
from ....models.form import Form
from ..request import ConsoleRequest

_PARTS = {"field": "field", "equals": "value", "notify": "recipients"}
_BLANK = dict.fromkeys(_PARTS, "")


def posted(request: ConsoleRequest) -> list[dict[str, str]] | None:
    """The rows that were filled in. None if the post has no rows at all, and so leaves the rules alone."""
    numbers = list(takewhile(lambda number: f"rule-{number}-field" in request.data, range(1, 200)))
    kept = (number for number in numbers if not request.field(f"rule-{number}-remove"))
    rows = [{part: request.field(f"rule-{number}-{part}") for part in _PARTS} for number in kept]
    return [row for row in rows if row != _BLANK] if numbers else None


def shown(request: ConsoleRequest, form: Form) -> list[dict[str, str]]:
    """What was just posted, else the saved rules, and then a blank row for a new one."""
    rows = posted(request)
    if rows is None:
        rows = [rule.model_dump() | {"notify": ", ".join(rule.notify)} for rule in form.spec.notify_rules]
    return [*rows, _BLANK]


def explained(error: OwnerError) -> OwnerError:
    """Reword a validation error for the page: `notify_rules.0.equals` becomes `Rule 1, value`."""
    text = re.sub(
        r"notify_rules\.(\d+)\.(field|equals|notify): ",
        lambda key: f"Rule {int(key[1]) + 1}, {_PARTS[key[2]]}: ",
        str(error),
    )
    return error if text == str(error) else type(error)(text)
