"""Helpers for the commands: opening the services, errors, tables, JSON output and progress bars."""

import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, NoReturn

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...text import printable
from ..errors import DatabaseError, OwnerError
from ..manage import server_secret
from ..services import Services
from ..settings import load_settings
from ..startup import open_services
from ..store.restore_lock import RestoreLock

# Control characters other than a tab or a line's end, and those that reverse the direction of text.
_CONTROLS = re.compile(r"\r(?!\n)|[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
Report = Callable[[str, int, int], None]
"""A progress callback. It takes the stage's name, the amount done and the total."""


def for_terminal(text: str) -> str:
    """Escape control characters as JSON does, so that a terminal does not act on them."""
    return _CONTROLS.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def fail(message: str) -> NoReturn:
    typer.echo(f"Error: {for_terminal(message)}", err=True)
    raise typer.Exit(1)


@contextmanager
def opened(
    *, create: bool = False, any_secret: bool = False, restoring: bool = False, **options: Any
) -> Iterator[Services]:
    """Open the services for a command, and show any error that the user can fix as one line.

    A missing SQLite database is made only with `create`: one made in the wrong folder would be mistaken for
    the real one. `any_secret` skips the check of the secret key, and `restoring` skips the restore lock.
    """
    try:
        settings = load_settings()
        if not settings.database_url and not os.path.exists(settings.sqlite_file):  # noqa: PTH110
            folder = settings.data_dir.resolve()
            if not create:
                fail(f"There is no database in {folder}. Set GATEPOST_DATA_DIR, or serve first.")
            typer.echo(f"Making a new database in {folder}.", err=True)
        services = open_services(settings, **options)
        try:
            with nullcontext() if restoring else RestoreLock(services.db):
                if not any_secret:
                    server_secret.check(services)
                yield services
        finally:
            services.close()
    except OwnerError as error:
        fail(str(error))
    except DatabaseError as error:
        fail(f"The database cannot be used: {str(getattr(error, 'orig', error)).strip()}")


def print_json(value: Any) -> None:
    typer.echo(json.dumps(value, indent=2))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    table = Table(box=None, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, no_wrap=index == 0, overflow="fold")
    for row in rows:
        # A visitor's text must reach the terminal neither as Rich markup nor as escape codes.
        table.add_row(*(Text("" if cell is None else printable(str(cell))) for cell in row))
    Console().print(table)


@contextmanager
def progress_bars(elsewhere: Report = lambda stage, done, total: None) -> Iterator[Report]:
    """Show a progress bar for each stage. If stderr is not a terminal, call `elsewhere` instead."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield elsewhere
        return
    from rich.progress import Progress, TaskID

    stages: dict[str, TaskID] = {}
    with Progress(console=console, transient=True) as bars:

        def report(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(stage)
            bars.update(stages[stage], completed=done, total=total)

        yield report
