"""`gatepost workspaces`."""

from collections import Counter
from typing import Annotated

import typer

from ..manage.accounts import workspaces
from .common import opened, print_table

app = typer.Typer(help="Create, rename and delete workspaces.", no_args_is_help=True)


@app.command()
def create(slug: str, name: Annotated[str, typer.Option(help="Left out, it is the slug.")] = "") -> None:
    """Create a workspace."""
    with opened(create=True) as services:
        workspaces.create(services, slug, name)


@app.command("list")
def list_workspaces() -> None:
    """List the workspaces."""
    with opened() as services:
        forms = Counter(form.spec.workspace for form in services.forms.all())
        rows = [(slug, name, forms[slug]) for slug, name in workspaces.names(services).items()]
    print_table(("slug", "name", "forms"), rows)


@app.command()
def rename(slug: str, name: str) -> None:
    """Change a workspace's name."""
    with opened() as services:
        workspaces.update(services, slug, None, name)


@app.command()
def delete(slug: str) -> None:
    """Delete a workspace that has no forms, with its roles and keys."""
    with opened() as services:
        workspaces.delete(services, slug)
