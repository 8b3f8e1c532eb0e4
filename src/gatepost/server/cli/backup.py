"""`gatepost backup` and `gatepost restore`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import OwnerError
from ..manage import audit
from ..models.readable import plural
from .common import Report, fail, for_terminal, opened, progress_bars

if TYPE_CHECKING:
    from ..backup.archive import Manifest


def backup(file: Annotated[Path, typer.Argument(dir_okay=False, help="The zip file to write.")]) -> None:
    """Write everything to one file: the database, uploads and the generated secret. Safe while serving."""
    from ..backup.write import back_up

    with _reporting(f"No backup was written to {file}") as progress, opened() as services:
        manifest, missing = back_up(services, file, progress)
    typer.echo(f"Backed up {_contents(manifest)} to {file}.")
    if missing:
        typer.echo(
            f"Warning: {plural(missing, 'file')} had been deleted or lost, and got left out.", err=True
        )
    if services.settings.secret_key:
        typer.echo("GATEPOST_SECRET_KEY is not in the backup. Keep it too.")


def restore(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="What `gatepost backup` wrote.")],
    replace: Annotated[bool, typer.Option("--replace", help="Delete what the database holds.")] = False,
) -> None:
    """Load a backup into the configured database and file store. Stop the servers that use them first."""
    from ..backup.restore import restore_backup

    with (
        _reporting("The restore failed") as progress,
        opened(create=True, any_secret=True, restoring=True) as services,
    ):
        manifest, same_secret = restore_backup(services, file, progress, replace=replace)
        restored = f"{_contents(manifest)}, as of {for_terminal(manifest.created_at)}"
        audit.record(services, "server.restore", target=file.name, detail=restored)
    typer.echo(f"Restored {restored}.")
    if not same_secret:
        typer.echo(
            "Warning: the backup was made with another secret. Set GATEPOST_SECRET_KEY to that one, or "
            "open pages' tokens will be void, and erasing a sender will miss what was learned from them.",
            err=True,
        )


@contextmanager
def _reporting(failure: str) -> Iterator[Report]:
    """Show progress, and a failure as one line."""
    try:
        with progress_bars() as report:
            yield report
    except OwnerError as error:
        fail(str(error))
    except OSError as error:
        fail(f"{failure}: {error.strerror or error}")


def _contents(manifest: "Manifest") -> str:
    forms, submissions = (plural(manifest.rows[f"{noun}s"], noun) for noun in ("form", "submission"))
    return f"{forms}, {submissions} and {plural(manifest.files, 'file')}"
