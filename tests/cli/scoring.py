"""Running `gatepost score` and `gatepost evaluate` in this process."""

import typer
from typer.testing import CliRunner

from gatepost.cli.content import evaluate, score

PITCH = "We offer SEO and web design to businesses like yours. Reply today for a free audit of your website."


def run(command, text, *options):
    app = typer.Typer()
    app.command()(score)
    app.command()(evaluate)
    return CliRunner().invoke(app, [command, "-", *options], input=text)
