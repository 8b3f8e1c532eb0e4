"""`gatepost export`."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from ..manage import audit
from ..manage.exports.export import MEDIA_TYPES, export
from ..manage.forms import forms
from .common import fail, for_terminal, opened

_BY_SUFFIX = {f".{format}": format for format in MEDIA_TYPES} | {".ndjson": "jsonl"}
_NOT_WRITTEN = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".pdf", ".xml", ".zip", ".gz")


def export_submissions(
    slug: str,
    format: Annotated[
        str | None, typer.Option(help="csv, xlsx, json or jsonl. Else the output's name decides, else csv.")
    ] = None,
    status: Annotated[str, typer.Option(help="inbox, spam or all.")] = "inbox",
    search: Annotated[str, typer.Option("--search", "--q", "-q", help="Only what has these words.")] = "",
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Instead of standard output.")] = None,
) -> None:
    """Write a form's submissions as CSV, an Excel workbook, JSON or JSON Lines."""
    suffix = output.suffix.lower() if output else ""
    if not format and suffix in _NOT_WRITTEN:
        fail(f"An export cannot be a {suffix} file. Name it .csv, .xlsx, .json or .jsonl, or give --format.")
    format = format or _BY_SUFFIX.get(suffix, "csv")
    with opened() as services:
        form = forms.get(services, slug)
        chunks = export(services, form, format, status, services.base_url, q=search)
        try:
            with output.open("wb") if output else nullcontext(sys.stdout.buffer) as file:
                if file.isatty():
                    if format == "xlsx":
                        fail("A workbook cannot be shown in a terminal. Add -o FILE.xlsx.")
                    chunks = (for_terminal(chunk.decode("utf-8-sig")).encode() for chunk in chunks)
                audit.record(services, "submissions.export", form, detail=f"{status}, as {format}")
                file.writelines(chunks)
        except BrokenPipeError:
            raise
        except OSError as error:
            fail(f"{output or 'The output'} cannot be written: {error.strerror}")
