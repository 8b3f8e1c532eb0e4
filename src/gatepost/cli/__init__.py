"""The `gatepost` command. Scoring works on the base install; the rest needs the `server` extra.

Only the command that was asked for is imported, since loading them all takes over a second.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated, NamedTuple

import typer

_NEEDS_EXTRA = "Commands other than score and evaluate need the server extra: install gatepost[server]."


class Command(NamedTuple):
    target: str
    """`module:name` of its function, or of the `Typer` that holds its subcommands."""
    summary: str
    """Its line in `gatepost --help`."""


_BASE_COMMANDS = {
    "score": Command("gatepost.cli.content:score", "Print the content score of each row of a file."),
    "evaluate": Command("gatepost.cli.content:evaluate", "Measure the content filter on labelled rows."),
}


def commands() -> dict[str, Command]:
    """All the commands. The server's are imported by name, since nothing outside it may depend on it."""
    return {**import_module("gatepost.server.cli").COMMANDS, **_BASE_COMMANDS}


def main() -> None:
    # Locals in a traceback could be secrets.
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    wanted = next((argument for argument in sys.argv[1:] if not argument.startswith("-")), None)
    has_server = all(map(find_spec, ("fastapi", "sqlalchemy", "aiosmtplib")))
    known = commands() if has_server else _BASE_COMMANDS
    if wanted in known:
        _load(app, wanted, known[wanted])
    elif wanted and not has_server:
        sys.exit(_NEEDS_EXTRA)
    else:
        for name, command in known.items():
            app.command(name, help=command.summary)(lambda: None)
    app.callback(epilog=None if has_server else _NEEDS_EXTRA.replace("[", "\\["))(_options)
    app(prog_name="gatepost")


def _load(app: typer.Typer, name: str, command: Command) -> None:
    module, _, attribute = command.target.partition(":")
    try:
        target = getattr(import_module(module), attribute)
    except ModuleNotFoundError as error:
        if name in _BASE_COMMANDS or (error.name or "").startswith("gatepost"):
            raise
        sys.exit(f"The package {error.name} is missing. {_NEEDS_EXTRA}")
    if isinstance(target, typer.Typer):
        app.add_typer(target, name=name)
    else:
        app.command(name)(target)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"gatepost {version('gatepost')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Keep spam out of public forms."""
