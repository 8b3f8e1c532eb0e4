"""`gatepost keys`."""

from typing import Annotated

import typer

from ..manage.accounts import keys
from .common import opened, print_table

app = typer.Typer(help="Create and revoke keys for the management API.", no_args_is_help=True)


@app.command()
def create(
    name: Annotated[str, typer.Argument(help="What the key is for.")] = "default",
    role: Annotated[str | None, typer.Option(help="viewer, member, manager or checker.")] = None,
    workspace: Annotated[str | None, typer.Option(help="Where a viewer, member or manager works.")] = None,
    form: Annotated[str | None, typer.Option(help="The form of a checker.")] = None,
) -> None:
    """Print a new key, which cannot be shown again. Without --role, it is an administrator's."""
    with opened(create=True) as services:
        typer.echo(keys.create(services, name, role, workspace, form)["key"])


@app.command("list")
def list_keys() -> None:
    """List the keys."""
    with opened() as services:
        headings = ("id", "name", "created", "last used", "role", "workspace", "form")
        print_table(headings, [list(key.values()) for key in keys.listed(services)])


@app.command()
def revoke(id: str) -> None:
    """Revoke a key, at once."""
    with opened() as services:
        keys.revoke(services, id)
