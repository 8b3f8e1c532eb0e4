"""`gatepost users` and `gatepost erase`."""

import sys
from typing import Annotated

import typer

from ..manage.accounts import people, resets, users
from ..manage.accounts.users import Grant
from ..manage.inbox import erasure
from ..models.readable import plural
from ..models.records import iso
from .common import opened, print_table

app = typer.Typer(help="Add and remove the console's users, and recover accounts.", no_args_is_help=True)

Workspace = Annotated[str | None, typer.Option(help="A workspace's slug.")]
Role = Annotated[str | None, typer.Option(help="viewer, member or manager, in that workspace.")]


@app.command()
def add(email: str, workspace: Workspace = None, role: Role = None) -> None:
    """Add a user, by default an administrator. The password is asked for, or read from standard input."""
    with opened(create=True) as services:
        grant = Grant.checked(role, workspace)
        people.require_managed(services, workspace)
        if workspace and (user := users.find(services, email)) and not user.admin:
            people.set_role(services, email, grant)
            typer.echo(
                f"{user.email} is now a {grant.role} in {workspace}, with the same password as before."
            )
        else:
            typer.echo(f"Added {users.create(services, email, _password(), grant=grant).email}.")


@app.command("list")
def list_users() -> None:
    """List the users, once for each of their roles."""
    with opened() as services:
        rows = [
            (user.email, iso(user.created_at), *(grant or ("none", "")), "on" if user.totp_seed else "off")
            for user, grant in people.listed(services)
        ]
    print_table(("e-mail", "created", "role", "workspace", "two-factor"), rows)


@app.command()
def set_role(
    email: str,
    role: Annotated[str, typer.Argument(help="administrator; or viewer, member or manager.")],
    workspace: Workspace = None,
) -> None:
    """Make a user an administrator, or give them a role in a workspace."""
    with opened() as services:
        people.set_role(services, email, Grant.checked(role, workspace))


@app.command()
def reset_password(email: str) -> None:
    """Set a new password, asked for or read from standard input, and end the user's sessions."""
    with opened() as services:
        user = users.get(services, email)
        users.set_password(services, user, _password())
        typer.echo(f"The password of {user.email} is changed, and their sessions have ended.")


@app.command()
def recover(email: str) -> None:
    """Let a locked-out user in: turn off their two-factor log-in, and print a link for a new password."""
    with opened() as services:
        user = users.get(services, email)
        link = resets.recover(services, user)
    typer.echo(f"Two-factor log-in is off for {user.email}, and their sessions have ended.")
    typer.echo(f"This link sets a new password. It works once, for {resets.MINUTES} minutes:\n  {link}")


@app.command()
def remove(email: str, workspace: Workspace = None) -> None:
    """Remove a user, or only their role in one workspace, at once."""
    with opened() as services:
        people.remove(services, email, workspace)


def erase(
    mailbox: str,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    workspace: Annotated[str | None, typer.Option(help="Only on this workspace's forms.")] = None,
) -> None:
    """Erase everything from one mailbox, on every form: submissions, files and what was learned."""
    with opened() as services:
        if not yes:
            found = erasure.find_as_actor(services, mailbox, workspace)
            typer.confirm(f"Found {_summary(found)}. Erase for good?", abort=True)
        typer.echo(f"Erased {_summary(erasure.erase_as_actor(services, mailbox, workspace))}.")


def _summary(found: erasure.SenderData) -> str:
    submissions = plural(len(found.submissions), "submission")
    return f"{submissions} and {plural(len(found.training_examples), 'training example')}"


def _password() -> str:
    if sys.stdin.isatty():
        return str(typer.prompt("New password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")
