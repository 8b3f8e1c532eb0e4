"""`gatepost forms`."""

import json
from typing import Annotated, Any

import typer

from ..manage import warnings
from ..manage.delivery import deliveries
from ..manage.forms import forms
from ..manage.inbox import submissions
from .common import fail, opened, print_json, print_table

app = typer.Typer(help="Create, change and delete forms.", no_args_is_help=True)

Name = Annotated[str | None, typer.Option(help="What the console and the mail call it.")]
Preset = Annotated[
    str | None, typer.Option(help="balanced, verified, layered, personal, silent or adaptive.")
]
Notify = Annotated[list[str] | None, typer.Option(help="A recipient. Repeat it for more.")]
Webhooks = Annotated[list[str] | None, typer.Option("--webhook", help="A webhook's URL. Repeat it for more.")]
Others = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Any other value, as text or JSON: policy.rate_limit=5/minute"
    ),
]


@app.command("list")
def list_forms() -> None:
    """List the forms."""
    with opened() as services:
        specs = [form.spec for form in forms.listed(services)]
        rows = [
            (s.slug, s.name, s.preset, ", ".join(s.recipients), "paused" if s.paused else "live")
            for s in specs
        ]
        print_table(("slug", "name", "preset", "notify", "state"), rows)


@app.command()
def show(slug: str) -> None:
    """Print a form's settings and warnings as JSON."""
    with opened() as services:
        form = forms.get(services, slug)
        found = [warning._asdict() for warning in warnings.form_warnings(services, form)]
        print_json(forms.describe(services, form, services.base_url) | {"warnings": found})


@app.command()
def create(
    slug: str,
    name: Name = None,
    preset: Preset = None,
    notify: Notify = None,
    webhooks: Webhooks = None,
    others: Others = None,
) -> None:
    """Create a form. Webhook secrets are printed, this once."""
    values = _values(others, slug=slug, name=name, preset=preset, notify=notify, webhooks=webhooks)
    with opened(create=True) as services:
        form, new_webhooks = forms.create(services, values)
        print_json(forms.describe(services, form, services.base_url, new_webhooks))


@app.command()
def update(
    slug: str,
    name: Name = None,
    preset: Preset = None,
    notify: Notify = None,
    webhooks: Webhooks = None,
    others: Others = None,
) -> None:
    """Change a form. A running server follows within two seconds."""
    values = _values(others, name=name, preset=preset, notify=notify, webhooks=webhooks)
    with opened() as services:
        form, new_webhooks = forms.update(services, slug, values)
        print_json(forms.describe(services, form, services.base_url, new_webhooks))


@app.command()
def resend(slug: str) -> None:
    """Try a form's dead deliveries again."""
    with opened() as services:
        typer.echo(f"Queued again: {deliveries.resend_dead(services, forms.get(services, slug))}")


@app.command()
def delete(slug: str, yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False) -> None:
    """Delete a form with all its submissions and files."""
    with opened() as services:
        form = forms.get(services, slug)
        if not yes:
            typer.confirm(f"Delete {form.spec.slug} and all its submissions?", abort=True)
        forms.delete(services, slug)
        submissions.delete_orphan_files(services)


def _values(assignments: list[str] | None, **named: Any) -> dict[str, Any]:
    values = {key: value for key, value in named.items() if value is not None}
    for assignment in assignments or []:
        path, equals, text = assignment.partition("=")
        *parents, key = path.split(".")
        place = values
        for parent in parents:
            place = place.setdefault(parent, {})
            if not isinstance(place, dict):
                fail(f"--set {path}: {parent} has no keys of its own")
        if not equals:
            fail(f"--set {path}: write it as KEY=VALUE")
        # Numbers stay text, so that a key of digits survives. A setting that wants a number converts it.
        structured = text.startswith(("[", '{"', '"')) or text in ("true", "false", "null", "{}")
        try:
            place[key] = json.loads(text) if structured else text
        except ValueError:
            place[key] = text
    return values
