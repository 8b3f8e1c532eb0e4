"""`gatepost import`."""

import shutil
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Annotated

import typer

from ..manage import audit
from ..manage.forms import forms
from .common import Report, fail, opened, progress_bars


def import_file(
    slug: Annotated[str, typer.Argument(metavar="FORM", help="The form that gets the submissions.")],
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="CSV, XLSX, JSON or JSON Lines; - for standard input.")
    ],
    spam: Annotated[bool, typer.Option("--spam", help="Put every row in spam.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check and count, but store nothing.")] = False,
    encoding: Annotated[str | None, typer.Option(help="Of a file that is not Unicode: windows-1251.")] = None,
    header_line: Annotated[int | None, typer.Option(min=1, help="The line with the column names.")] = None,
    date_column: Annotated[str | None, typer.Option(help="The time of sending; '' for none.")] = None,
    date_order: Annotated[str | None, typer.Option(help="dmy, mdy or ymd, for 01/02/2024.")] = None,
    timezone: Annotated[str | None, typer.Option(help="Of dates that give none. UTC if left out.")] = None,
    sheet: Annotated[str | None, typer.Option(help="Which sheet of a workbook to read.")] = None,
) -> None:
    """Add the submissions in an export. Nothing is delivered, and a second run adds nothing."""
    from ..importing import importer  # No other command needs to load it.

    options = importer.Options(encoding, header_line, date_column, date_order, timezone, spam, dry_run, sheet)
    with opened() as services, ExitStack() as stack:
        form = forms.get(services, slug)
        try:
            file: IO[bytes] = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
            if not file.seekable():
                copy = stack.enter_context(tempfile.TemporaryFile(dir=services.settings.data_dir))
                shutil.copyfileobj(file, copy)
                file = copy
            with progress_bars(_log_progress()) as progress:
                report = importer.run(services, form, file, options, progress)
        except OSError as error:
            fail(f"{path} cannot be read: {error.strerror}")
        folders = f"{report.inbox:,} to the inbox, {report.spam:,} to spam"
        if not dry_run and (report.inbox or report.spam):
            audit.record(services, "submissions.import", form, detail=folders)
    for note in report.notes:
        typer.echo(note, err=True)
    typer.echo(
        f"{'Would import' if dry_run else 'Imported'} {report.inbox + report.spam:,} into {form.spec.slug}: "
        f"{folders}. Already there: {report.present:,}."
    )


def _log_progress() -> Report:
    """Progress for a log: a line for each tenth of a stage."""
    said = ""

    def report(stage: str, done: int, total: int) -> None:
        nonlocal said
        if (line := f"{stage}: {done * 10 // total * 10}%") != said:
            typer.echo(said := line, err=True)

    return report
