"""`gatepost submissions`."""

from typing import Annotated

import typer

from ..manage import audit
from ..manage.delivery import deliveries
from ..manage.forms import forms
from ..manage.inbox import all_forms, submissions
from ..models.access import Permission
from ..models.records import iso, text_of
from .common import opened, print_json, print_table

app = typer.Typer(help="Read, label and delete submissions.", no_args_is_help=True)

Status = Annotated[str, typer.Option(help="inbox, spam or all.")]


@app.command("list")
def list_submissions(
    slug: str, status: Status = "inbox", limit: Annotated[int, typer.Option(min=1, max=1000)] = 20
) -> None:
    """List a form's newest submissions."""
    with opened() as services:
        items, _ = submissions.page(services, forms.get(services, slug), status, None, limit)
    rows = [
        (
            item.id,
            iso(item.created_at)[:16].replace("T", " "),
            item.spam_reason or item.status,
            " | ".join(map(text_of, item.fields.values()))[:120],
        )
        for item in items
    ]
    print_table(("id", "time (UTC)", "verdict", "text"), rows)


@app.command()
def show(id: str) -> None:
    """Print a submission, its findings and its deliveries as JSON."""
    with opened() as services:
        submission = submissions.get(services, id)
        sent = [
            deliveries.describe(services, delivery)
            for delivery in deliveries.submission_deliveries(services, id)
        ]
        print_json(submission.as_dict(services.base_url) | {"deliveries": sent})


@app.command()
def label(
    id: str, label: Annotated[str, typer.Argument(help="spam, legit, or none to forget a label.")]
) -> None:
    """Mark as spam or legit. What becomes legit is delivered, once."""
    with opened() as services:
        submissions.label(services, [id], None if label == "none" else label)


@app.command()
def delete(ids: list[str]) -> None:
    """Delete submissions and their files."""
    with opened() as services:
        groups = all_forms.by_form(services, ids, Permission.DELETE)
        typer.echo(f"Deleted: {submissions.delete(services, ids)}")
        for form, deleted_ids in groups:
            audit.record(services, "submissions.delete", form, detail=", ".join(deleted_ids))
