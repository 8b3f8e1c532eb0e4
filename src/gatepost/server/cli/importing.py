"""`gatepost import`."""

import shutil
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Annotated

import typer
from rich.console import Console
from rich.progress import Progress, TaskID

from ..manage import forms
from .common import fail, opened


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
            meter = _Meter(file.seek(0, 2))
            with meter.bars:
                report = importer.run(services, form, file, options, meter.show)
        except OSError as error:
            fail(f"{path} cannot be read: {error.strerror}")
    for note in report.notes:
        typer.echo(note, err=True)
    typer.echo(
        f"{'Would import' if dry_run else 'Imported'} {report.inbox + report.spam:,} into {form.spec.slug}: "
        f"{report.inbox:,} to the inbox, {report.spam:,} to spam. Already there: {report.present:,}."
    )


class _Meter:
    """Bars on a terminal, and a line for each tenth in a log."""

    def __init__(self, size: int) -> None:
        self._size = max(size, 1)
        console = Console(stderr=True)
        self.bars = Progress(console=console, disable=not console.is_terminal)
        self._tasks: dict[str, TaskID] = {}
        self._said = ""

    def show(self, stage: str, done: int) -> None:
        if not self.bars.disable:
            if stage not in self._tasks:
                self._tasks[stage] = self.bars.add_task(stage, total=self._size)
            self.bars.update(self._tasks[stage], completed=done)
        elif (line := f"{stage}: {done * 10 // self._size * 10}%") != self._said:
            typer.echo(line, err=True)
            self._said = line
