"""A table's columns and cells.

It infers the columns from a form's recent messages, saves the ones that a user picks, splits a submission
into cells, and decides whether a form reads better as a table than as a list.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ....engine.fields.identity import Identity, identify
from ....engine.fields.values import MAX_DEPTH, texts_in
from ....engine.fields.vocabulary import Role, meaning_of
from ...models.form import Form
from ...models.records import text_of
from ...services import Services
from ...store.submissions import table_rows

MAX_COLUMNS = 60
MAX_NAME = 200
MAX_CHOICE = 100
"""The length of the longest answer that can be a choice."""
MOST_CHOICES = 15
_SHOWN_AT_FIRST = 12
_ROLE_SAMPLE_SIZE = 10
_MIN_MESSAGE_LENGTH = 60
_BOILERPLATE_ROLES = (Role.CONSENT, Role.TRACKING)
Cells = dict[str, list[str]]
"""The answers in each field, by its path. A group of checkboxes has several, and a blank field none."""


class Column(NamedTuple):
    name: str
    is_choice: bool = False
    """Its answers are short, few and repeated."""
    is_minor: bool = False
    """It is hidden until someone picks it."""


def find(form: Form, sample: Sequence[Mapping[str, Any]]) -> list[Column]:
    """Infer the columns from the newest messages' fields: the sender's name first, then the form's order."""
    rows = [cells_of(fields) for fields in sample]
    answers: dict[str, Counter[str]] = defaultdict(Counter)
    for cells in rows:
        for name, values in cells.items():
            answers[name].update(values)
    # Bots invent fields, so where there are too many, the most answered are kept.
    usable = (name for name in answers if 0 < len(name) <= MAX_NAME and name.isprintable())
    kept = set(sorted(usable, key=lambda name: -answers[name].total())[:MAX_COLUMNS])
    paths = [identify(fields, form.compiled.layout.settings).paths for fields in sample[:_ROLE_SAMPLE_SIZE]]
    names = {name for found in paths for name in found.name}
    personal = names | {found.email for found in paths}
    columns = []
    for name in sorted(_in_order(rows, kept), key=lambda name: name not in names):
        given, role = answers[name], meaning_of(name).role
        is_minor = not given or (role in _BOILERPLATE_ROLES and len(given) == 1) or role is Role.TRACKING
        is_choice = name not in personal and role is not Role.MESSAGE and _are_choices(given)
        columns.append(Column(name, is_choice, is_minor))
    return columns


def _in_order(rows: Sequence[Cells], kept: set[str]) -> list[str]:
    """Merge the rows' field orders. A field that some lack, such as a checkbox, keeps its usual place."""
    order: list[str] = []
    for cells in rows:
        if len(order) == len(kept):
            break
        place = 0
        for name in filter(kept.__contains__, cells):
            if name not in order:
                order.insert(place or len(order), name)
            place = order.index(name) + 1
    return order


def _are_choices(given: Counter[str]) -> bool:
    few = 0 < len(given) <= MOST_CHOICES and given.total() >= 1.5 * len(given)
    return few and all(len(answer) <= MAX_CHOICE for answer in given)


def shown(services: Services, form: Form, user_id: str, columns: Sequence[Column]) -> list[str]:
    """The columns that the user has picked, or else the first few that are not minor."""
    with services.db.read() as connection:
        picked = table_rows.picked_columns(connection, form.id, user_id)
    telling = [column.name for column in columns if not column.is_minor]
    return picked or telling[:_SHOWN_AT_FIRST]


def pick(services: Services, form: Form, user_id: str, names: Sequence[str]) -> None:
    """Save a user's choice of columns. An empty list restores the automatic choice."""
    usable = [name for name in dict.fromkeys(names) if len(name) <= MAX_NAME]
    with services.db.write() as connection:
        table_rows.save_picked_columns(connection, form.id, user_id, usable[:MAX_COLUMNS])


def has_message(form: Form, found: Identity) -> bool:
    """Whether there is a real message. `identify` falls back on the longest text, even a phone number."""
    named = form.compiled.layout.settings.message or meaning_of(found.paths.message).role is Role.MESSAGE
    return bool(found.message and (named or len(found.message) >= _MIN_MESSAGE_LENGTH))


def other_answers(fields: Mapping[str, Any], found: Identity) -> Cells:
    """The answers other than name, e-mail address, subject, and consent or tracking fields."""
    known = {*found.paths.name, found.paths.email, found.paths.subject}
    return {
        name: values
        for name, values in cells_of(fields).items()
        if values and name not in known and meaning_of(name).role not in _BOILERPLATE_ROLES
    }


def suit_a_table(form: Form, sample: Sequence[Mapping[str, Any]]) -> bool:
    """Whether most of the newest messages are sets of answers, with no text to read."""
    settings, recent = form.compiled.layout.settings, sample[:_ROLE_SAMPLE_SIZE]
    if settings.message:
        return False
    found = [(fields, identify(fields, settings)) for fields in recent]
    tabular = sum(not has_message(form, one) and len(other_answers(fields, one)) > 1 for fields, one in found)
    return tabular * 2 > len(recent)


def cells_of(fields: Mapping[str, Any]) -> Cells:
    cells: Cells = {}
    for name, value in fields.items():
        if isinstance(value, str):
            cells[name] = [answer] if (answer := value.strip()) else []
            continue
        for path, text in texts_in({name: _as_texts(value, MAX_DEPTH)}):
            if answer := text.strip():
                cells.setdefault(path, []).append(answer)
    return cells


def _as_texts(value: Any, depth: int) -> Any:
    """Convert numbers and booleans to text, down to `depth` levels, so that they count as answers."""
    if isinstance(value, dict):
        return {name: _as_texts(item, depth - 1) for name, item in value.items()} if depth else None
    if isinstance(value, list):
        return [_as_texts(item, depth - 1) for item in value] if depth else None
    return text_of(value)
