"""Reads a row of an export into fields, a date and, for our own exports, a verdict."""

from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, Field, ValidationError

from ...engine import names
from ..errors import Invalid
from ..manage.exports import export_table
from ..models.form import Form
from ..models.ids import ID_PATTERN
from ..models.records import text_of
from ..models.states import Label, Status
from . import columns, documents

_MAX_DEPTH = 100
# Where Netlify, FormSubmit and others put the fields, with what they know of the post around them.
_HOLDERS = ("data", "form_data", "fields", "payload")
# Formspree's notes on its own deliveries.
_BOOKKEEPING = ("_id", "_status")

_Model = TypeVar("_Model", bound=BaseModel)


class FileName(BaseModel):
    field: str = ""
    name: str
    content_type: str = "application/octet-stream"
    size: int = Field(default=0, ge=0, lt=2**62)


class _Finding(BaseModel):
    id: str
    points: int = 0
    detail: str = ""


class ExportedVerdict(BaseModel):
    """What our own export says about a submission, beside its fields."""

    status: Status = Status.INBOX
    spam_reason: Annotated[str, Field(pattern=r"^[A-Za-z0-9_.:-]{1,100}$")] | None = None
    doubtful: bool = False
    label: Label | None = None
    score: int = Field(default=0, ge=0, le=100)
    content_score: float | None = Field(default=None, ge=0, le=1)
    findings: list[_Finding] = []
    subject: str | None = None
    origin: str | None = None
    network: str | None = None
    known: dict[str, Any] | None = None
    checked: bool = False
    files: list[FileName] = []


class _Cells(BaseModel):
    """What a workbook's last column says about the row's other cells."""

    rest: dict[str, str] = {}
    values: dict[str, Any] = {}
    order: list[str] = []


@dataclass(slots=True)
class Entry:
    fields: dict[str, Any]
    date: Any = None
    """As the file spells it."""
    date_column: str | None = None
    id: str | None = None
    verdict: ExportedVerdict = field(default_factory=ExportedVerdict)


def from_our_table(line: int, row: dict[str, str]) -> Entry:
    """A row of our CSV or of our workbook, either of which a spreadsheet may have saved as the other."""
    details: dict[str, Any] = {}
    # In CSV from an earlier release, which ends with `_other_fields`, a field may be headed `_details`.
    if export_table.DETAILS in row and next(reversed(row)) != "_other_fields":
        details = _object_in(line, export_table.DETAILS, row.pop(export_table.DETAILS))
    else:
        row = {export_table.text_in(name): export_table.text_in(cell) for name, cell in row.items()}
    cells = _validated(line, _Cells, details)
    for name, rest in cells.rest.items():
        if row.get(name, "").endswith(export_table.CUT):
            row[name] = row[name].removesuffix(export_table.CUT) + rest
    own = {name: row.pop(name, "") for name in (*export_table.OWN_COLUMNS, *export_table.LAST_COLUMNS)}
    fields: dict[str, Any] = {}
    for heading, cell in row.items():
        name = export_table.field_under(heading)
        # A cell that someone has edited since the export stands as they left it.
        if name in cells.values and text_of(cells.values[name]) == cell:
            fields[name] = cells.values[name]
        elif cell:
            fields[name] = cell
    fields |= _object_in(line, "_other_fields", own["_other_fields"])
    fields = {name: fields[name] for name in cells.order if name in fields} | fields
    stated: dict[str, Any] = {name: own[name] for name in ("status", "spam_reason", "score") if own[name]}
    stated |= {"id": own["id"], "created_at": own["created_at"], "subject": own["_subject"], "fields": fields}
    files = [{"name": name} for name in own["_files"].split(", ") if name]
    return _ours(line, {"files": files} | details | stated)


def _object_in(line: int, column: str, cell: str) -> dict[str, Any]:
    try:
        value = documents.decode(cell.strip() or "{}")[0]
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise Invalid(f"Line {line}: {column} is not a JSON object.")
    _check_depth(line, value, _MAX_DEPTH + 1)
    return value


def from_row(line: int, row: dict[str, Any], form: Form, date_column: str | None) -> Entry:
    """`date_column` is the user's choice, and "" if they say that there is none."""
    _check_depth(line, row, _MAX_DEPTH + 1)
    if isinstance(row.get("fields"), dict) and {"id", "created_at", "status", "findings"} <= row.keys():
        return _ours(line, row)
    if date_column is None:
        date_column = columns.date_among(tuple(row))
    elif date_column:
        wanted = columns.plain(date_column)
        date_column = next((name for name in row if columns.plain(name) == wanted), None)
    date = row.pop(date_column) if date_column else None
    if isinstance(date, str) and ":" not in date and columns.plain(date_column or "") == "date":
        clock = next((name for name in row if columns.plain(name) == "time"), None)
        date = f"{date} {row.pop(clock)}" if clock else date
    fields = _unwrapped(row)
    is_spam = any(_says_spam(name, value) for name, value in row.items())
    subject = names.last_text(fields.get(names.SUBJECT))
    traps = form.compiled.policy.honeypot_fields
    fields = {
        name: value
        for name, value in fields.items()
        if name not in names.NOT_DATA and name not in _BOOKKEEPING and (value or name not in traps)
    }
    return Entry(
        fields,
        date,
        date_column,
        None,
        ExportedVerdict(status=Status.SPAM if is_spam else Status.INBOX, subject=subject),
    )


def _unwrapped(row: dict[str, Any]) -> dict[str, Any]:
    """The fields, then whatever else the service kept beside them."""
    holder = next((name for name in _HOLDERS if isinstance(row.get(name), dict)), None)
    if holder is None:
        return row
    held: dict[str, Any] = row[holder]
    if "human_fields" in row or "site_url" in row:
        return held  # Around them, Netlify only repeats and summarises.
    beside = {name: value for name, value in row.items() if value and name not in (holder, "id")}
    # A flat row may itself have a field named `data`.
    if held.keys() & beside.keys() or columns.any_usual(beside):
        return row
    return held | beside


def _says_spam(name: str, value: Any) -> bool:
    name = columns.plain(name)
    if name in ("spam", "isspam"):
        return text_of(value).lower() in ("true", "yes", "1")
    return name in ("status", "state", "folder") and text_of(value).lower() == "spam"


def _validated(line: int, model: type[_Model], values: dict[str, Any]) -> _Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
        raise Invalid(f"Line {line}: {'.'.join(map(str, fault['loc']))[:100]}: {fault['msg']}.") from None


def _ours(line: int, row: dict[str, Any]) -> Entry:
    verdict = _validated(line, ExportedVerdict, row)
    # A spreadsheet may have taken an id for a number.
    id = row["id"] if isinstance(row["id"], str) and ID_PATTERN.fullmatch(row["id"]) else None
    return Entry(row["fields"], row["created_at"], "created_at", id, verdict)


def _check_depth(line: int, value: list[Any] | dict[str, Any], room: int) -> None:
    if room == 0:
        raise Invalid(f"Line {line}: the JSON is nested more than {_MAX_DEPTH} levels deep.")
    for item in value.values() if isinstance(value, dict) else value:
        if isinstance(item, (list, dict)):
            _check_depth(line, item, room - 1)
