"""`gatepost doctor`."""

import contextlib
import shutil
import textwrap
from typing import Annotated

import typer

from ...text import printable
from ..errors import DatabaseError, OwnerError
from ..manage.delivery import mail_check
from ..manage.doctor import Health, Result, examine, examine_without_database
from ..settings import load_settings, reveal
from ..store.database import Database
from .common import fail, opened, print_json

_COLOURS = {Health.OK: "green", Health.WARNING: "yellow", Health.FAILED: "red"}
_INDENT = " " * 25


def doctor(as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """Check this installation, and say what to mend. Exits with 1 if a check fails."""
    results = _results()
    if as_json:
        print_json([{"check": name, **result._asdict()} for name, result in results.items()])
    else:
        for name, result in results.items():
            _print(name, result)
    if any(result.health is Health.FAILED for result in results.values()):
        raise typer.Exit(1)


def _results() -> dict[str, Result]:
    try:
        settings = load_settings()
    except OwnerError as error:
        fail(str(error))
    if settings.database_url:
        try:
            with contextlib.closing(Database(reveal(settings.database_url))) as db, db.read():
                pass
        except (DatabaseError, OwnerError) as error:
            return examine_without_database(settings, error)
    with opened() as services:
        return examine(services, mail_check.check)


def _print(name: str, result: Result) -> None:
    width = max(40, shutil.get_terminal_size((1000, 0)).columns - len(_INDENT))
    lines = []
    for text in (result.detail, result.remedy):
        # A DNS record or a server's reply must not reach the terminal as escape codes.
        lines += textwrap.wrap(printable(text), width, break_long_words=False, break_on_hyphens=False)
    health = typer.style(f"{result.health:<9}", fg=_COLOURS.get(result.health))
    typer.echo(f"{health}{name:<16}" + f"\n{_INDENT}".join(lines))
