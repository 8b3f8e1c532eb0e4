"""`gatepost users` and `gatepost erase`."""

import sys
from typing import Annotated

import typer

from ..manage import accounts, erasure
from ..models.records import iso
from .common import opened, print_table

users = typer.Typer(help="Add and remove the console's users, and reset passwords.", no_args_is_help=True)


@users.command()
def add(email: str) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    with opened(create=True) as services:
        typer.echo(f"Added {accounts.create(services, email, _password()).email}.")


@users.command("list")
def list_users() -> None:
    """List the users."""
    with opened() as services:
        print_table(("e-mail", "created"), [(u.email, iso(u.created_at)) for u in accounts.listed(services)])


@users.command()
def reset_password(email: str) -> None:
    """Set a new password, asked for or read from standard input, and end the user's sessions."""
    with opened() as services:
        user = accounts.get(services, email)
        accounts.set_password(services, user, _password())
        typer.echo(f"The password of {user.email} is changed, and their sessions have ended.")


@users.command()
def remove(email: str) -> None:
    """Remove a user, at once."""
    with opened() as services:
        accounts.remove(services, email)


def erase(
    mailbox: str, yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False
) -> None:
    """Erase everything from one mailbox, on every form: submissions, files and what was learned."""
    with opened() as services:
        if not yes:
            typer.confirm(f"Found {_summary(erasure.find(services, mailbox))}. Erase for good?", abort=True)
        typer.echo(f"Erased {_summary(erasure.erase(services, mailbox))}.")


def _summary(found: erasure.SenderData) -> str:
    return f"{len(found.submissions)} submission(s) and {len(found.training_examples)} training example(s)"


def _password() -> str:
    if sys.stdin.isatty():
        return str(typer.prompt("New password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")
