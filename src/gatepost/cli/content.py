"""`gatepost score` and `gatepost evaluate`: the server's content gate, run on a file."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated

import typer

from gatepost.cli.rows import Row, RowError, read_rows
from gatepost.engine.gates.content import inspect
from gatepost.text import printable

_LINES_SHOWN = 20
_CSV_NOTE = (
    "Note: a CSV export lacks each post's origin and the form's field settings, and joins lists. "
    "For exactly the server's scores, export as JSON Lines."
)

File = Annotated[
    str, typer.Argument(metavar="FILE", help="A JSON Lines or CSV file, or - for standard input.")
]
Keywords = Annotated[
    list[str] | None, typer.Option("--keyword", help="A word or phrase that means spam. May be repeated.")
]
Encoding = Annotated[str | None, typer.Option(help="The file's encoding, if it is not UTF-8 or UTF-16.")]


def score(file: File, keyword: Keywords = None, encoding: Encoding = None) -> None:
    """Print the content score and findings of each row, as JSON Lines.

    A row has "text", and optionally "name", "email", "subject" and "url"; or it is a row of an export.
    """
    with _readable_errors():
        for row in _rows(file, encoding):
            content_score, findings = inspect(row.fields(), tuple(keyword or ()), row.layout(), row.origin())
            result = {
                **({"id": row.data["id"]} if "id" in row.data else {}),
                "content_score": content_score,
                "findings": [
                    {"id": each.id, "points": each.points, "detail": each.detail} for each in findings
                ],
            }
            typer.echo(json.dumps(result))


@dataclass
class _Count:
    rows: int = 0
    wrong: list[int] = field(default_factory=list)


def evaluate(
    file: File,
    threshold: Annotated[float, typer.Option(min=0, max=1, help="A score over this is spam.")] = 0.7,
    trust_status: Annotated[
        bool, typer.Option("--trust-status", help="Take an unlabelled export row's folder as its label.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    keyword: Keywords = None,
    encoding: Encoding = None,
) -> None:
    """Report how much of your spam is caught, and how many real messages are flagged.

    Rows are as for "score", with a "label" of "spam", or "legit" or "ham". Others are skipped.
    """
    spam, legit, unlabelled = _Count(), _Count(), 0
    with _readable_errors():
        for row in _rows(file, encoding):
            is_spam = row.is_spam(trust_status)
            if is_spam is None:
                unlabelled += 1
                continue
            content_score, findings = inspect(row.fields(), tuple(keyword or ()), row.layout(), row.origin())
            flagged = content_score > threshold or any(each.id == "keyword" for each in findings)
            count = spam if is_spam else legit
            count.rows += 1
            if flagged != is_spam:
                count.wrong.append(row.line)
        if not spam.rows and not legit.rows:
            raise RowError(
                'No row has a label. Give rows a "label" of "spam" or "legit"; for an export, '
                "mark some submissions first, or pass --trust-status."
            )
    typer.echo((_as_json if as_json else _as_text)(spam, legit, unlabelled, threshold))


def _as_json(spam: _Count, legit: _Count, unlabelled: int, threshold: float) -> str:
    caught = spam.rows - len(spam.wrong)
    figures = {
        "threshold": threshold,
        "spam": spam.rows,
        "caught": caught,
        "catch_rate": caught / spam.rows if spam.rows else None,
        "legit": legit.rows,
        "false_positives": len(legit.wrong),
        "false_positive_rate": len(legit.wrong) / legit.rows if legit.rows else None,
        "unlabelled": unlabelled,
        "missed_lines": spam.wrong,
        "false_positive_lines": legit.wrong,
    }
    return json.dumps(figures)


def _as_text(spam: _Count, legit: _Count, unlabelled: int, threshold: float) -> str:
    lines = [
        f"Threshold: {threshold:g}",
        f"Spam caught: {_share(spam.rows - len(spam.wrong), spam.rows)}",
        f"False positives: {_share(len(legit.wrong), legit.rows)}",
    ]
    for title, numbers in (("Lines of missed spam", spam.wrong), ("Lines of false positives", legit.wrong)):
        if numbers:
            more = f" and {len(numbers) - _LINES_SHOWN:,} more" if len(numbers) > _LINES_SHOWN else ""
            lines.append(f"{title}: {', '.join(map(str, numbers[:_LINES_SHOWN]))}{more}")
    if unlabelled:
        lines.append(f"Skipped for want of a label: {unlabelled:,}")
    return "\n".join(lines)


def _share(part: int, whole: int) -> str:
    return f"{part:,} of {whole:,} ({part / whole:.1%})" if whole else "no such rows"


def _rows(file: str, encoding: str | None) -> Iterator[Row]:
    for index, row in enumerate(read_rows(file, encoding)):
        if index == 0 and row.is_from_csv_export():
            typer.echo(_CSV_NOTE, err=True)
        yield row


@contextmanager
def _readable_errors() -> Iterator[None]:
    try:
        yield
    except RowError as error:
        typer.echo(f"Error: {printable(str(error))}", err=True)
        raise typer.Exit(1) from error
